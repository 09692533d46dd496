package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/loggy/loggy/internal/settings"
)

// connectionFlags are the settings in a settings.Connection.
var connectionFlags = []string{"nats-url", "namespace", "nats-user", "nats-password", "nats-creds", "tls-ca", "tls-cert", "tls-key"}

// settingValue marks a flag that falls back to a variable.
type settingValue struct {
	settings.Value
	variable settings.Variable
}

// addSettings gives spec its defaults, and cmd a flag for each of the named
// settings, which falls back to its variable. A flag counts as changed only if
// it stood on the command line.
func addSettings(cmd *cobra.Command, spec settings.Spec, flags ...string) {
	settings.Defaults(spec)
	variables := settings.Variables(spec)
	for _, name := range flags {
		v := variables[slices.IndexFunc(variables, func(v settings.Variable) bool { return v.Flag() == name })]
		flag := cmd.Flags().VarPF(settingValue{v.Value, v}, name, "", v.Help)
		flag.DefValue = v.Default
		if choices, ok := flagChoices[v.Value.Type()]; ok {
			cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
		}
	}
}

// flagChoices are what a shell offers for a flag of each type.
var flagChoices = map[string][]string{
	"rule":   {"none", "lamport", "vector"},
	"format": {"text", "json", "classic", "off"},
	"level":  {"debug", "info", "warn", "error"},
}

// loadSettings reads the variables of those flags that were not given.
func loadSettings(cmd *cobra.Command, _ []string) error {
	var faults []error
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if setting, ok := flag.Value.(settingValue); ok && !flag.Changed {
			faults = append(faults, setting.variable.Load())
		}
	})
	if len(faults) > 0 {
		for _, warning := range settings.Misspelt() {
			warn(cmd, warning)
		}
	}
	return errors.Join(faults...)
}

// durationValue reads a flag into a time.Duration as settings are read.
type durationValue struct{ into *time.Duration }

func (v durationValue) Set(text string) error {
	var d settings.Duration
	err := d.Set(text)
	*v.into = d.Duration
	return err
}

func (v durationValue) String() string {
	if *v.into == 0 {
		return "0" // which help does not show as a default
	}
	return settings.Duration{Duration: *v.into}.String()
}

func (durationValue) Type() string { return "duration" }

// durationVar adds a flag that takes Go's form or a bare number of milliseconds.
func durationVar(cmd *cobra.Command, into *time.Duration, name string, value time.Duration, usage string) {
	*into = value
	cmd.Flags().Var(durationValue{into}, name, usage)
}

// flagError rewords pflag's errors: a setting's value could be a secret, and
// an unknown flag is mostly a slip.
func flagError(cmd *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		if cause := invalid.Unwrap(); strings.HasPrefix(cause.Error(), "must ") {
			err = fmt.Errorf("--%s %w", invalid.GetFlag().Name, cause)
		}
	}
	if syntax, ok := errors.AsType[*pflag.InvalidSyntaxError](err); ok {
		name, _, _ := strings.Cut(syntax.GetSpecifiedFlag(), "=")
		err = fmt.Errorf("bad flag syntax: %s", name)
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		err = unknownFlag(cmd, unknown.GetSpecifiedName(), unknown.GetSpecifiedShortnames())
	}
	return wrongUse(cmd, err)
}

// habits answer the flags that people know from other programs.
var habits = []struct {
	commands, flags []string
	answer          string
}{
	{[]string{"tail"}, []string{"-f", "--follow"}, "tail follows unless --no-follow is given"},
	{[]string{"order", "check", "why", "relate", "stamp", "tail", "replay", "demo"}, []string{"-o", "--out", "--output"}, "it prints to standard output, which > FILE saves"},
	{[]string{"serve"}, []string{"-p", "--port"}, "the broker's port is in --nats-url, and the page's in --view-addr"},
	{[]string{"view"}, []string{"-p", "--port"}, "the page's port is in --view-addr"},
}

// unknownFlag guesses what was meant by name. For a short flag, letters are it
// and all that follow it in its argument, which could hold a secret.
func unknownFlag(cmd *cobra.Command, name, letters string) error {
	flag := "--" + name
	if letters != "" {
		flag = "-" + name
	}
	if len(letters) > 1 {
		return fmt.Errorf("unknown flag: %s; a long flag starts with two dashes", flag)
	}
	if !cmd.HasParent() {
		return fmt.Errorf("unknown flag: %s; a command's flags stand after its name", flag)
	}
	for _, habit := range habits {
		if slices.Contains(habit.commands, cmd.Name()) && slices.Contains(habit.flags, flag) {
			return fmt.Errorf("unknown flag: %s; %s", flag, habit.answer)
		}
	}
	if nearest := nearestFlag(cmd, name); nearest != "" && letters == "" {
		return fmt.Errorf("unknown flag: %s; did you mean --%s?", flag, nearest)
	}
	return fmt.Errorf("unknown flag: %s", flag)
}

func nearestFlag(cmd *cobra.Command, name string) string {
	nearest, least := "", 3
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if distance := settings.Distance(name, flag.Name); distance < least {
			nearest, least = flag.Name, distance
		}
	})
	return nearest
}
