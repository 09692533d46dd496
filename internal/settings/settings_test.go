package settings

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/holdback"
)

// environment leaves only the given LOGGY_ variables set.
func environment(t *testing.T, variables ...string) {
	t.Helper()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(strings.ToUpper(name), "LOGGY_") {
			t.Setenv(name, "")
		}
	}
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

// load returns the value of the named setting, in a program that has it.
func load(t *testing.T, name string) (string, error) {
	t.Helper()
	for _, spec := range specs() {
		for _, v := range Variables(spec) {
			if v.Name == name {
				err := Load(spec)
				return v.Value.String(), err
			}
		}
	}
	t.Fatalf("no program reads %s", name)
	return "", nil
}

func TestEmptyAndUnprefixedVariablesLeaveTheDefaults(t *testing.T) {
	environment(t, "LOGGY_MAX_WAIT=", "LOGGY_NATS_URL= ", "LOGGY_CLOCK=", "CLOCK=none", "FORMAT=json", "USER=root", "NATS_URL=x", "URL=x")
	var s Logger
	if err := Load(&s); err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(s.NATS.URL, " ", s.NATS.User, s.Namespace, " ", s.MetricsAddr, " ", s.Format, " ", int(s.Replicas), " ", int64(s.MaxHeldBytes))
	if want := "nats://127.0.0.1:4222 loggy 127.0.0.1:9464 text 1 268435456"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if s.MaxWait.Duration != 30*time.Second || s.Clock.Rule != holdback.Vector {
		t.Errorf("got %v and %v", s.MaxWait, s.Clock)
	}
}

func TestValues(t *testing.T) {
	for variable, want := range map[string]string{
		"LOGGY_MAX_WAIT=1500":              "1.5s",
		"LOGGY_MAX_WAIT=2m\r":              "2m",
		"LOGGY_SLEEP=010":                  "10ms",
		"LOGGY_JITTER=0":                   "0s",
		"LOGGY_JITTER=1.5":                 "1.5ms",
		"LOGGY_STREAM_MAX_AGE=48h":         "48h",
		"LOGGY_MAX_PROCESSES=010":          "10",
		"LOGGY_SEED=0":                     "0",
		"LOGGY_SEED=":                      "",
		"LOGGY_CLOCK=Lamport":              "lamport",
		"LOGGY_FORMAT=off":                 "off",
		"LOGGY_STREAM_MAX_BYTES=2GiB":      "2.0 GiB",
		"LOGGY_METRICS_ADDR=off":           "",
		"LOGGY_METRICS_ADDR=9000":          "127.0.0.1:9000",
		"LOGGY_METRICS_ADDR=:9000":         ":9000",
		"LOGGY_VIEW_HOSTS=a.test, b.test":  "a.test,b.test",
		"LOGGY_LOCAL_RATE=.25":             "0.25",
		"LOGGY_NATS_URL=a.test, b.test:1":  "a.test, b.test:1",
		"LOGGY_NATS_URL=tls://u:p@a.test":  "tls://a.test",
		"LOGGY_NATS_URL=token@a.test:4222": "a.test:4222",
	} {
		environment(t, variable)
		name, _, _ := strings.Cut(variable, "=")
		if got, err := load(t, name); err != nil || got != want {
			t.Errorf("%q gives %q, %v; want %q", variable, got, err, want)
		}
	}
}

func TestWrongValueNamesTheVariableButNotTheValue(t *testing.T) {
	for _, variable := range []string{
		"LOGGY_MAX_WAIT=soon", "LOGGY_MAX_WAIT=0s0", "LOGGY_SLEEP=0ns", "LOGGY_JITTER=-1s", "LOGGY_JITTER=99999999999999999999",
		"LOGGY_CLOCK=hunter2", "LOGGY_FORMAT=hunter2", "LOGGY_LEVEL=loud", "LOGGY_REPLICAS=6", "LOGGY_MAX_PROCESSES=0x10",
		"LOGGY_MAX_HELD_BYTES=12", "LOGGY_SEED=-1", "LOGGY_LOCAL_RATE=NaN", "LOGGY_BROADCAST_RATE=1.5",
		"LOGGY_NAMESPACE=a.b", "LOGGY_METRICS_ADDR=localhost", "LOGGY_VIEW_ADDR=:99999",
		"LOGGY_NATS_URL=nats://u:hunter2%zz@a.test", "LOGGY_NATS_URL=nats://u:12/hunter2@a.test", "LOGGY_NATS_URL=http://a.test", "LOGGY_NATS_URL=5222",
		"LOGGY_TLS_KEY=" + filepath.Join(t.TempDir(), "hunter2"), "LOGGY_NATS_CREDS=" + t.TempDir(),
	} {
		environment(t, variable)
		name, value, _ := strings.Cut(variable, "=")
		_, err := load(t, name)
		if err == nil || !strings.HasPrefix(err.Error(), name+" must be") || strings.Contains(err.Error(), value) {
			t.Errorf("%q gives %v", variable, err)
		}
	}
}

func TestPasswordKeepsItsSpacesAndIsNeverPrinted(t *testing.T) {
	environment(t, "LOGGY_NATS_USER=me", "LOGGY_NATS_PASSWORD= hunter2 \r", "LOGGY_NATS_URL=nats://u:hunter2@a.test,nats://hunter2@b.test")
	var s Worker
	if err := Load(&s); err != nil || s.NATS.Password != " hunter2 " {
		t.Fatalf("got %q, %v", string(s.NATS.Password), err)
	}
	if printed := fmt.Sprintf("%v %+v", s, s); strings.Contains(printed, "hunter2") {
		t.Errorf("printed %s", printed)
	}
}

func TestMisspelt(t *testing.T) {
	environment(t, "LOGGY_MAXWAIT=1s", "LOGGY_URL=hunter2", "loggy_clock=none", "LOGGY_JITER=1", "LOGGY_EMPTY=",
		"LOGGY_SLEEP=1", "LOGGY_VIEW_ADDR=:1", "LOGGY_SERVICE_HOST=x", "LOGGY_PORT=tcp://x", "LOGGY_PORT_80_TCP_ADDR=x")
	var want []string
	for _, pair := range [][2]string{{"LOGGY_JITER", "JITTER"}, {"LOGGY_MAXWAIT", "MAX_WAIT"}, {"LOGGY_URL", "NATS_URL"}, {"loggy_clock", "CLOCK"}} {
		want = append(want, pair[0]+" is not a setting and is ignored; did you mean LOGGY_"+pair[1]+"?")
	}
	if got := Misspelt(); !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

// FuzzValues checks that no setting panics, and that a duration survives being printed.
func FuzzValues(f *testing.F) {
	for _, text := range []string{"", "1", "1h0m0s", "10m", "1.5GiB", "[::1]:80", "nats://u:p@h:1,h", "debug+2"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, spec := range specs() {
			for _, v := range Variables(spec) {
				if v.Value.Type() == "file" {
					continue
				}
				if err := v.Value.Set(text); err != nil && !strings.HasPrefix(err.Error(), "must be") {
					t.Errorf("%s: %v", v.Name, err)
				}
			}
		}
		var d, again Duration
		if d.Set(text) == nil && (again.Set(d.String()) != nil || again != d) {
			t.Errorf("%q prints as %q", text, d)
		}
		if printed := URL("nats://u:" + text + "@h").String(); printed != "nats://h" {
			t.Errorf("password %q prints as %q", text, printed)
		}
	})
}
