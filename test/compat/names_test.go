package compat

import (
	"context"
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/internal/worker"
)

const namesFile = "testdata/names.txt"

var addNames = flag.Bool("add", false, "add new public names to "+namesFile)

func TestPublicNames(t *testing.T) {
	t.Parallel()
	today := slices.Concat(commandNames(t), goNames(), settingNames(), streamNames(), routeNames(), liveNames(t))
	recorded := lines(string(must(os.ReadFile(namesFile))))
	for _, name := range recorded {
		if !slices.Contains(today, name) {
			t.Errorf("gone, though users rely on it: %s", name)
		}
	}
	for _, name := range today {
		if slices.Contains(recorded, name) {
			continue
		}
		if recorded = append(recorded, name); !*addNames {
			t.Errorf("new; to keep it for good, run go test ./test/compat -run PublicNames -add: %s", name)
		}
	}
	if *addNames {
		slices.Sort(recorded)
		check(os.WriteFile(namesFile, []byte(strings.Join(recorded, "\n")+"\n"), 0o644))
	}
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

// commandNames asks loggy for its commands and flags, as a shell's completion does.
func commandNames(t *testing.T) (names []string) {
	complete := func(args ...string) []string {
		offers := lines(output(loggy(t, append([]string{"__completeNoDesc"}, args...)...)))
		return offers[:len(offers)-1] // the last is for the shell
	}
	for _, flag := range complete("-") {
		names = append(names, "flag loggy "+flag)
	}
	for _, command := range complete("") {
		names = append(names, "command loggy "+command)
		for _, flag := range complete(command, "-") {
			if flag != "-h" && flag != "--help" {
				names = append(names, "flag loggy "+command+" "+flag)
			}
		}
	}
	return names
}

// goNames lists what package causal exports, with its type.
func goNames() (names []string) {
	pkg := must(importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(strings.TrimSpace(output(exec.Command("go", "list", "-export", "-f", "{{.Export}}", path))))
	}).Import(module + "/causal"))
	add := func(name string, object types.Object) {
		if object.Exported() {
			names = append(names, "go causal."+name+" "+describe(object))
		}
	}
	for _, name := range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(name)
		add(name, object)
		if _, isType := object.(*types.TypeName); !isType || !object.Exported() {
			continue
		}
		for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
			add(name+"."+method.Obj().Name(), method.Obj())
		}
		if structure, ok := object.Type().Underlying().(*types.Struct); ok {
			for field := range structure.Fields() {
				add(name+"."+field.Name(), field)
			}
		}
	}
	return names
}

var parameterName = regexp.MustCompile(`(\(|, )\w+ `)

// describe leaves out what may change unseen: parameters' names, and the inside
// of a type. An interface is given whole, since a further method would break
// those who implement it.
func describe(object types.Object) string {
	t := object.Type()
	if _, isType := object.(*types.TypeName); isType {
		if t = t.Underlying(); !types.IsInterface(t) {
			return "type"
		}
	}
	return parameterName.ReplaceAllString(types.TypeString(t, (*types.Package).Name), "$1")
}

func settingNames() (names []string) {
	for program, spec := range map[string]settings.Spec{"logger": new(settings.Logger), "worker": new(settings.Worker), "view": new(settings.View)} {
		for _, variable := range settings.Variables(spec) {
			names = append(names, "setting "+program+" "+variable.Name)
		}
	}
	return names
}

// streamNames lists every subject and stream that stream.Names gives, and the
// headers that readers need. NAME stands for a service or a clock.
func streamNames() []string {
	names := []string{"header " + stream.VersionHeader, "header " + stream.FirstHeader, "header " + stream.LastHeader}
	for method, value := range reflect.ValueOf(stream.Names{}).Methods() {
		kind := "subject "
		if strings.HasSuffix(method.Name, "Stream") {
			kind = "stream "
		}
		switch give := value.Interface().(type) {
		case func() string:
			names = append(names, kind+give())
		case func(string) string:
			names = append(names, kind+give("NAME"))
		}
	}
	return names
}

// routeNames reads the source, since a ServeMux does not list its routes. Those
// under /api/ are the page's own.
func routeNames() (names []string) {
	route := regexp.MustCompile(`\.Handle(?:Func)?\("([^"]+)"`)
	for server, dir := range map[string]string{"metrics": "internal/service", "page": "internal/viewer"} {
		for _, path := range must(filepath.Glob(filepath.Join(root, dir, "*.go"))) {
			for _, match := range route.FindAllStringSubmatch(string(must(os.ReadFile(path))), -1) {
				if !strings.HasSuffix(path, "_test.go") && !strings.Contains(match[1], "/api/") {
					names = append(names, "route "+server+" "+match[1])
				}
			}
		}
	}
	return names
}

// liveNames runs a logger, a worker and the library, for their metrics, the
// workers' subject and the stamp's header.
func liveNames(t *testing.T) (names []string) {
	b := testkit.StartBroker(t)
	nc := b.Connect()
	peers := must(nc.SubscribeSync("loggy.peers.>"))
	l, metrics := runLogger(t, nc, logger.Config{MaxWait: time.Hour})
	background(t, func(ctx context.Context) error {
		return worker.Run(ctx, nc, worker.Config{Namespace: "loggy", Habits: worker.Habits{Sleep: time.Hour}, Metrics: metrics})
	})
	names = append(names, "subject "+must(peers.NextMsg(testkit.Patience)).Subject)

	p, header := must(causal.Start(nc, "cart", causal.WithNamespace("loggy"))), nats.Header{}
	p.Send(t.Context(), header, "sent")
	check(p.Close(patience(t)))
	for key := range header {
		names = append(names, "header "+key)
	}

	// Some series exist only while an entry is held.
	publish(t, nc, held[0])
	testkit.WaitFor(t, "a held entry, and the metrics of it and of the worker", func() bool {
		all := fmt.Sprint(must(metrics.Gather()))
		return l.Stats().Held == 1 && strings.Contains(all, `"cy"`) && strings.Contains(all, "loggy_worker_messages_received")
	})
	for _, family := range must(metrics.Gather()) {
		name := "metric " + family.GetName() + " " + strings.ToLower(family.GetType().String())
		for _, series := range family.GetMetric() {
			var labels []string
			for _, label := range series.GetLabel() {
				text := label.GetName()
				if text != "process" && text != "clock" { // the others have fixed values, which alerts name
					text += "=" + label.GetValue()
				}
				labels = append(labels, text)
			}
			names = append(names, name+" "+strings.Join(labels, ","))
		}
	}
	return names
}
