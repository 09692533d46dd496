package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func commandsPage(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestDocsListEveryCommand(t *testing.T) {
	var listed, built []string
	for _, match := range regexp.MustCompile("(?m)^\\| `loggy (\\w+)` \\|").FindAllStringSubmatch(commandsPage(t), -1) {
		listed = append(listed, match[1])
	}
	for _, cmd := range commands() {
		built = append(built, cmd.Name())
	}
	slices.Sort(listed)
	if slices.Sort(built); !slices.Equal(listed, built) {
		t.Errorf("the docs list %q, the program has %q", listed, built)
	}
}

// A command with a section must name its own flags there, and no others.
func TestDocsNameEveryFlag(t *testing.T) {
	shared := slices.Concat(connectionFlags, []string{"json", "format", "level", "clock"})
	files := newOrderCommand().Flags()
	for _, section := range strings.Split(commandsPage(t), "\n## loggy ")[1:] {
		name, _, _ := strings.Cut(section, "\n")
		cmd, _, err := newRootCommand().Find([]string{name})
		if err != nil {
			t.Fatal(err)
		}
		var named []string
		for _, match := range regexp.MustCompile("`--([a-z-]+)").FindAllStringSubmatch(section, -1) {
			if named = append(named, match[1]); cmd.Flags().Lookup(match[1]) == nil {
				t.Errorf("%s has no --%s", name, match[1])
			}
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !slices.Contains(named, flag.Name) && !slices.Contains(shared, flag.Name) && files.Lookup(flag.Name) == nil {
				t.Errorf("the docs leave out %s --%s", name, flag.Name)
			}
		})
	}
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	examples := newRootCommand().Example + "\n" + commandsPage(t)
	for _, cmd := range commands() {
		if !strings.Contains(cmd.Example, "loggy "+cmd.Name()) {
			t.Errorf("%s has no example", cmd.Name())
		}
		examples += "\n" + cmd.Example
	}
	word := regexp.MustCompile(`'[^']*'|"[^"]*"|[^\s'"]+`)
	for _, match := range regexp.MustCompile(`(?m)^ *loggy (.*)`).FindAllStringSubmatch(examples, -1) {
		var args []string
		for _, arg := range word.FindAllString(match[1], -1) {
			if strings.ContainsAny(arg[:1], `#|<>&\`) {
				break
			}
			args = append(args, strings.Trim(arg, `'"`))
		}
		cmd, args, err := newRootCommand().Find(args)
		if err == nil {
			err = cmd.ParseFlags(args)
		}
		if err == nil {
			err = cmd.ValidateArgs(cmd.Flags().Args())
		}
		if err != nil {
			t.Errorf("%s: %v", match[0], err)
		}
	}
}
