package chart

import (
	"encoding/json"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/promql/parser"
	corev1 "k8s.io/api/core/v1"
)

type dashboard struct {
	Templating struct {
		List []struct{ Type, Query string }
	}
	Panels []struct {
		Title   string
		Targets []struct{ Expr, LegendFormat string }
	}
}

// series is what a worker serves under one name.
type series struct {
	labels []string
	// cumulative is true for a counter, and for the buckets of a histogram.
	cumulative bool
}

// targetLabels are those that a PodMonitor adds to every series.
var targetLabels = []string{"namespace", "pod"}

// scrapeAll solves a problem on a real worker, and returns its metrics and its server's by name.
func scrapeAll(t *testing.T) map[string]series {
	server := startServer(t)
	worker, _ := serve(t, 1, "worker", "--nats="+server.url, "--http=0")
	server.run(t, "submit", "--timeout=2m", testProblem)
	served := scrape(t, worker[0])
	maps.Copy(served, scrape(t, server.metrics))
	return served
}

func scrape(t *testing.T, address string) map[string]series {
	response, err := http.Get("http://" + address + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()

	served := map[string]series{}
	text := expfmt.NewTextParser(model.LegacyValidation)
	for name, family := range must(text.TextToMetricFamilies(response.Body)) {
		sample := family.Metric[0]
		found := series{labels: slices.Clone(targetLabels), cumulative: sample.Counter != nil || sample.Histogram != nil}
		for _, label := range sample.Label {
			found.labels = append(found.labels, label.GetName())
		}
		if sample.Histogram != nil {
			name, found.labels = name+"_bucket", append(found.labels, "le")
		}
		served[name] = found
	}
	return served
}

func TestTheDashboardAsksOnlyForWhatIsServed(t *testing.T) {
	var board dashboard
	equal(t, "reading the dashboard", json.Unmarshal([]byte(read(chart+"/files/dashboard.json")), &board), nil)
	if len(board.Panels) == 0 {
		t.Fatal("the dashboard has no panels")
	}
	served := scrapeAll(t)
	for _, variable := range board.Templating.List {
		if variable.Type == "query" {
			metric, label, _ := strings.Cut(strings.TrimSuffix(strings.TrimPrefix(variable.Query, "label_values("), ")"), ", ")
			checkQuery(t, served, metric, "{{"+label+"}}")
		}
	}
	for _, panel := range board.Panels {
		if len(panel.Targets) == 0 {
			t.Errorf("%s has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			checkQuery(t, served, strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"), target.LegendFormat)
		}
	}
}

// checkQuery checks that a query parses, that its metrics and labels exist, and that just the counters have rates.
func checkQuery(t *testing.T, served map[string]series, query, legend string) {
	expression, err := parser.NewParser(parser.Options{}).ParseExpr(query)
	if err != nil {
		t.Errorf("%s: %v", query, err)
		return
	}
	parser.Inspect(expression, func(node parser.Node, path []parser.Node) error {
		selector, ok := node.(*parser.VectorSelector)
		if !ok {
			return nil
		}
		metric, ok := served[selector.Name]
		if !ok {
			t.Errorf("%s: nothing serves %s", query, selector.Name)
			return nil
		}
		for _, label := range labelsUsed(selector, path, legend) {
			if !slices.Contains(metric.labels, label) {
				t.Errorf("%s: %s has no label %s", query, selector.Name, label)
			}
		}
		equal(t, query+": takes the rate of "+selector.Name, slices.ContainsFunc(path, isRate), metric.cumulative)
		return nil
	})
}

func isRate(node parser.Node) bool {
	call, ok := node.(*parser.Call)
	return ok && (call.Func.Name == "rate" || call.Func.Name == "increase")
}

// labelsUsed returns the labels that a selector matches, that the aggregations around it group by, and that the legend shows.
func labelsUsed(selector *parser.VectorSelector, around []parser.Node, legend string) (used []string) {
	for _, matcher := range selector.LabelMatchers {
		if matcher.Name != model.MetricNameLabel {
			used = append(used, matcher.Name)
		}
	}
	for _, node := range around {
		if aggregate, ok := node.(*parser.AggregateExpr); ok {
			used = append(used, aggregate.Grouping...)
		}
	}
	for _, match := range regexp.MustCompile(`{{(\w+)}}`).FindAllStringSubmatch(legend, -1) {
		used = append(used, match[1])
	}
	return used
}

func TestGrafanaAndPrometheusGetTheirObjects(t *testing.T) {
	r := render(t, "metrics: {dashboard: {enabled: true}, podMonitor: {enabled: true, labels: {release: prometheus}}}")
	configMap := find[*corev1.ConfigMap](t, r, "dcop-cecdpop-dashboard")
	equal(t, "the sidecar's label", configMap.Labels["grafana_dashboard"], "1")
	equal(t, "the dashboard is unchanged", configMap.Data["cecdpop.json"] == read(chart+"/files/dashboard.json"), true)
	equal(t, "the monitor's label", find[*podMonitor](t, r, "dcop-cecdpop-worker").Labels["release"], "prometheus")
	equal(t, "the monitors", names[*podMonitor](r), []string{"dcop-cecdpop-nats", "dcop-cecdpop-worker"})
}
