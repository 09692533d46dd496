package settings

import (
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/agnivade/levenshtein"
	"github.com/kelseyhightower/envconfig"
)

const prefix = "LOGGY"

// Value is what every setting's type offers. It is also a flag's value. An
// error from Set says what is allowed, and never repeats the text.
type Value interface {
	Set(text string) error
	String() string
	Type() string
}

// Variable is one setting.
type Variable struct {
	Name    string // such as LOGGY_MAX_WAIT
	Default string
	Help    string
	Value   Value // the field in the Spec
}

// Flag is the variable's name on the command line, such as max-wait.
func (v Variable) Flag() string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(v.Name, prefix+"_"), "_", "-"))
}

// Variables lists the settings of spec, under the names that envconfig reads.
func Variables(spec Spec) []Variable {
	var variables []Variable
	add := func(name string, tags reflect.StructTag, value Value) string {
		variables = append(variables, Variable{name, tags.Get("default"), tags.Get("desc"), value})
		return ""
	}
	// A usage template is envconfig's only way to tell its names.
	list := template.Must(template.New("").Funcs(template.FuncMap{"add": add}).
		Parse("{{range .}}{{add .Key .Tags .Field.Addr}}{{end}}"))
	if err := envconfig.Usaget(prefix, spec, io.Discard, list); err != nil {
		panic(fmt.Sprintf("a field of %T is not a Value: %v", spec, err))
	}
	return variables
}

// Defaults gives each setting of spec its default.
func Defaults(spec Spec) {
	for _, v := range Variables(spec) {
		if v.Default == "" {
			continue
		}
		if err := v.Value.Set(v.Default); err != nil {
			panic(fmt.Sprintf("the default of %s %v", v.Name, err))
		}
	}
}

// Load fills spec from the environment and the defaults. It tidies the
// environment first, since envconfig takes an empty value for a set one.
func Load(spec Spec) error {
	for _, v := range Variables(spec) {
		var err error
		if text := v.fromEnvironment(); text == "" {
			err = os.Unsetenv(v.Name)
		} else {
			err = os.Setenv(v.Name, text)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", v.Name, err)
		}
	}
	err := envconfig.Process(prefix, spec)
	if parse, ok := errors.AsType[*envconfig.ParseError](err); ok {
		return fmt.Errorf("%s %w", parse.KeyName, parse.Err) // its own text holds the value
	}
	if err != nil {
		return err
	}
	return spec.check()
}

// Load sets this one variable from the environment, if it is there.
func (v Variable) Load() error {
	if text := v.fromEnvironment(); text != "" {
		if err := v.Value.Set(text); err != nil {
			return fmt.Errorf("%s %w", v.Name, err)
		}
	}
	return nil
}

// fromEnvironment drops the space or carriage return that a file of variables
// easily leaves. In a password a space may be meant.
func (v Variable) fromEnvironment() string {
	if _, secret := v.Value.(*Secret); secret {
		return strings.TrimRight(os.Getenv(v.Name), "\r\n")
	}
	return strings.TrimSpace(os.Getenv(v.Name))
}

// Names lists the variables of all programs, sorted.
func Names() []string {
	var names []string
	for _, spec := range specs() {
		for _, v := range Variables(spec) {
			names = append(names, v.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// serviceLink matches what Kubernetes sets for a service named loggy or loggy-*.
var serviceLink = regexp.MustCompile(`_SERVICE_(HOST|PORT)|_PORT_\d+_(TCP|UDP)|_PORT=(tcp|udp)://`)

// Misspelt returns a warning for each LOGGY_ variable that no program reads.
func Misspelt() []string {
	var warnings []string
	names := Names()
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		upper := strings.ToUpper(name)
		if !strings.HasPrefix(upper, prefix+"_") || value == "" || slices.Contains(names, name) || serviceLink.MatchString(variable) {
			continue
		}
		nearest := slices.MinFunc(names, func(a, b string) int { return Distance(upper, a) - Distance(upper, b) })
		warnings = append(warnings, fmt.Sprintf("%s is not a setting and is ignored; did you mean %s?", name, nearest))
	}
	slices.Sort(warnings)
	return warnings
}

// Distance counts the slips between a name as typed and a known one. To leave
// words out, as LOGGY_URL does of LOGGY_NATS_URL, counts as two.
func Distance(typed, known string) int {
	distance := levenshtein.ComputeDistance(typed, known)
	if word := strings.TrimPrefix(typed, prefix+"_"); len(word) > 2 && strings.Contains(known, word) {
		return min(distance, 2)
	}
	return distance
}
