package devices

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// BenchmarkReadingToValue times the tutorial's home from a client's reading to the changed value at that client.
// Beside it stands the time that a message takes from that client to the server and back.
func BenchmarkReadingToValue(b *testing.B) {
	for _, form := range []string{"solve", "agents"} {
		for _, protocol := range []string{"nats", "mqtt"} {
			b.Run(form+"/"+protocol, func(b *testing.B) {
				n := newNetwork(b)
				n.followers(form == "agents")
				exchange := map[string]func(from, to string) exchange{"nats": n.overNATS, "mqtt": n.overMQTT}[protocol]
				solve, echo := exchange("dcop.home.sensor.activity", "dcop.home.value.blind"), exchange("echo", "echo")
				var delays, echoes []time.Duration
				for b.Loop() {
					step := [][2]string{{"film", `"closed"`}, {"relax", `"half"`}}[len(delays)%2]
					delays, echoes = append(delays, solve.timed(step[0], step[1])), append(echoes, echo.timed(step[0], step[0]))
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(percentile(delays, 50), "median-ms")
				b.ReportMetric(percentile(delays, 99), "p99-ms")
				b.ReportMetric(percentile(echoes, 50), "echo-ms")
			})
		}
	}
}

// exchange sends on one subject and receives on another.
type exchange struct {
	send    func(string)
	receive func() string
}

func (e exchange) timed(message, answer string) time.Duration {
	began := time.Now()
	for e.send(message); e.receive() != answer; {
		continue
	}
	return time.Since(began)
}

func (n *network) overNATS(from, to string) exchange {
	conn := n.connect()
	messages := subscribe(n.t, conn, to)
	return exchange{
		send:    func(message string) { must(n.t, conn.Publish(from, []byte(message))) },
		receive: func() string { return string(receive(n.t, messages, to).Data) },
	}
}

func (n *network) overMQTT(from, to string) exchange {
	device := n.thinDevice("", "")
	messages := device.subscribe(strings.ReplaceAll(to, ".", "/"))
	return exchange{
		send:    func(message string) { device.publish(strings.ReplaceAll(from, ".", "/"), message) },
		receive: func() string { return string(receive(n.t, messages, to).Payload()) },
	}
}

func percentile(times []time.Duration, percent int) (milliseconds float64) {
	slices.Sort(times)
	return times[(len(times)-1)*percent/100].Seconds() * 1000
}
