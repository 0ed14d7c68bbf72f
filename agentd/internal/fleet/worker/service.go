package worker

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/bus"
)

const serviceName = "cecdpop"

// advertise answers `nats micro` until stop is called. Package micro would answer on any subject that an asker names,
// with the worker's rights, and would take nine subscriptions of the few that a hosted account may have.
func advertise(conn *nats.Conn, id, worker string) (stop func()) {
	identity := micro.ServiceIdentity{Name: serviceName, ID: id, Version: fmt.Sprintf("%d.0.0", runstore.Format), Metadata: map[string]string{"worker": worker}}
	answers := map[string][]byte{} // these types always have a JSON form
	answers[micro.PingVerb.String()], _ = json.Marshal(micro.Ping{ServiceIdentity: identity, Type: micro.PingResponseType})
	answers[micro.InfoVerb.String()], _ = json.Marshal(micro.Info{
		ServiceIdentity: identity, Type: micro.InfoResponseType, Description: "Hosts the agents of submitted runs", Endpoints: []micro.EndpointInfo{},
	})
	answers[micro.StatsVerb.String()], _ = json.Marshal(micro.Stats{
		ServiceIdentity: identity, Type: micro.StatsResponseType, Started: time.Now().UTC(), Endpoints: []*micro.EndpointStats{},
	})
	var subscriptions []*nats.Subscription
	for _, suffix := range []string{"", "." + serviceName, "." + serviceName + "." + id} {
		subscription, err := conn.Subscribe(micro.APIPrefix+".*"+suffix, func(request *nats.Msg) {
			answer, known := answers[strings.Split(request.Subject, ".")[1]]
			if known && mayBeInbox(request.Reply) && bus.CheckReply(conn, request.Reply) == nil {
				_ = request.Respond(answer) // the asker asks again
			}
		})
		if err == nil { // a worker can do without
			subscriptions = append(subscriptions, subscription)
		}
	}
	return func() {
		for _, subscription := range subscriptions {
			_ = subscription.Unsubscribe() // fails only on a closed connection
		}
	}
}

// mayBeInbox allows any prefix that an asker may have chosen, but none under which a message would have an effect.
func mayBeInbox(subject string) bool {
	root, _, _ := strings.Cut(subject, ".")
	return !strings.HasPrefix(root, "$") && !slices.Contains([]string{"dcop", "cecdpop"}, root)
}
