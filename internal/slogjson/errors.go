package slogjson

import (
	"encoding"
	"encoding/json"
	"reflect"
)

// mayHoldError looks for an error in v, which encoding/json would show by its
// fields, such as "Err":2 for a missing file. It reads nothing that is hidden
// from JSON or has a marshaler, since a lock may guard that. Too deep a value is
// left to the walker.
func mayHoldError(v reflect.Value, depth int) bool {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() {
		return false
	}
	if methods := withMethods(v); methods.CanInterface() && methods.Type().NumMethod() > 0 {
		switch methods.Interface().(type) {
		case json.Marshaler, encoding.TextMarshaler:
			return false
		case error:
			return true
		}
	}
	return depth > 2*maxValueDepth || partMayHoldError(v, depth+1)
}

func partMayHoldError(v reflect.Value, depth int) bool {
	switch v.Kind() {
	case reflect.Pointer:
		return mayHoldError(v.Elem(), depth)
	case reflect.Struct:
		for i := range v.NumField() {
			if value := v.Field(i); !isBasic(value.Type()) {
				field := v.Type().Field(i)
				if (field.IsExported() || field.Anonymous) && field.Tag.Get("json") != "-" && mayHoldError(value, depth) {
					return true
				}
			}
		}
	case reflect.Map, reflect.Slice, reflect.Array:
		if isBasic(v.Type().Elem()) {
			return false
		}
		for _, item := range v.Seq2() {
			if mayHoldError(item, depth) {
				return true
			}
		}
	default:
	}
	return false
}

// isBasic says whether t is a bool, number or string without methods.
func isBasic(t reflect.Type) bool {
	return (t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String) && t.NumMethod() == 0
}
