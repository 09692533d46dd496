//go:build e2e

package chaos

import (
	"strings"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

func TestClusterOutlivesANode(t *testing.T) {
	s := rig.NewStack(t, nil, "docker-compose.cluster.yml")
	s.Compose("up", "--detach", "--scale", "logger=2", "nats", "nats-2", "nats-3", "logger", "logger-lamport", "worker")
	s.WaitHealthy(s.Containers("")...)

	url := strings.Join([]string{s.Addr("NATS"), s.Addr("NATS_2"), s.Addr("NATS_3")}, ",")
	vector, lamport := rig.OpenLog(t, url, "vector"), rig.OpenLog(t, url, "lamport")
	load, js := rig.StartLoad(t, url), rig.JetStream(t, url, "logger")

	// leaderOf waits until all three nodes hold a stream, and returns the
	// service that leads it, whose loss is the worst.
	leaderOf := func(name string) (service string) {
		testkit.WaitFor(t, "three current copies of "+name, func() bool {
			st, err := js.Stream(t.Context(), name)
			if err != nil {
				return false
			}
			cluster := st.CachedInfo().Cluster
			service = strings.TrimSuffix(cluster.Leader, "-1")
			return service != "" && len(cluster.Replicas) == 2 && cluster.Replicas[0].Current && cluster.Replicas[1].Current
		})
		return service
	}
	movesOn := func(without string, since time.Time) {
		// The load makes these in 2 s. No write on its way holds as many.
		vector.WaitForMore(2000)
		t.Logf("without %s, the log had moved on after %v", without, time.Since(since).Round(time.Second))
		lamport.WaitForMore(2000)
	}

	var names stream.Names
	service := leaderOf(names.EntriesStream())
	node, start := s.Containers(service)[0], time.Now()
	s.Docker("kill", node)
	movesOn(service+" (killed)", start)
	s.Docker("start", node)
	s.WaitHealthy(node)

	service = leaderOf(names.OrderedStream("vector"))
	node, start = s.Containers(service)[0], time.Now()
	s.Docker("network", "disconnect", s.Network(), node)
	movesOn(service+" (cut off)", start)
	s.Docker("network", "connect", "--alias", service, s.Network(), node)
	leaderOf(names.OrderedStream("vector"))

	load.Finish(vector, lamport)
}
