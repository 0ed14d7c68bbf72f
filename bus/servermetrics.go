package bus

import (
	"net/http"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// ownStreams starts the names of the streams that get series. MQTT's have a consumer for each subscription.
const ownStreams = "CECDPOP_"

// MetricsHandler serves the server's Prometheus metrics, and those of Go and the process. They name no user or subject.
func (s *Server) MetricsHandler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(serverMetrics{s.nats}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// serverMetrics reads the server's own reports at each scrape.
type serverMetrics struct{ nats *server.Server }

// Describe names nothing, since the series come and go with the streams.
func (serverMetrics) Describe(chan<- *prometheus.Desc) {}

func (m serverMetrics) Collect(out chan<- prometheus.Metric) {
	general, err := m.nats.Varz(nil)
	if err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	store, err := m.nats.Jsz(&server.JSzOptions{Accounts: true, Consumer: true})
	if err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	add := func(name, help string, value float64, labels prometheus.Labels) {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("cecdpop_server_"+name, help, nil, labels), kind, value)
	}
	add("connections", "Clients that are connected.", float64(general.Connections), nil)
	add("leaf_nodes", "Leaf nodes that are connected.", float64(general.Leafs), nil)
	add("peers", "Other servers of the cluster that are connected.", float64(general.Remotes), nil)
	add("subscriptions", "Subscriptions.", float64(general.Subscriptions), nil)
	add("slow_consumers_total", "Connections that fell behind.", float64(general.SlowConsumers), nil)
	add("received_messages_total", "Messages received.", float64(general.InMsgs), nil)
	add("sent_messages_total", "Messages sent.", float64(general.OutMsgs), nil)
	add("received_bytes_total", "Bytes of the messages received.", float64(general.InBytes), nil)
	add("sent_bytes_total", "Bytes of the messages sent.", float64(general.OutBytes), nil)
	add("store_used_bytes", "What JetStream keeps in files.", float64(store.Store), nil)
	add("store_limit_bytes", "What JetStream may keep in files.", float64(store.Config.MaxStore), nil)
	for _, account := range store.AccountDetails {
		for _, stream := range account.Streams {
			if !strings.HasPrefix(stream.Name, ownStreams) {
				continue
			}
			add("stream_bytes", "What a stream holds.", float64(stream.State.Bytes), prometheus.Labels{"account": account.Id, "stream": stream.Name})
			for _, consumer := range stream.Consumer {
				add("backlog", "Messages of a consumer that wait or are not acknowledged.", float64(consumer.NumPending)+float64(consumer.NumAckPending),
					prometheus.Labels{"account": account.Id, "stream": stream.Name, "consumer": consumer.Name})
			}
		}
	}
}
