package chart

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"
)

// prometheusRule has the fields of the Prometheus Operator's type that the chart uses.
type prometheusRule struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              struct {
		Groups []struct {
			Name  string `json:"name"`
			Rules []struct {
				Alert       string            `json:"alert"`
				Expr        string            `json:"expr"`
				For         string            `json:"for,omitempty"`
				Labels      map[string]string `json:"labels"`
				Annotations map[string]string `json:"annotations"`
			} `json:"rules"`
		} `json:"groups"`
	} `json:"spec"`
}

const (
	alertsOn = "metrics: {alerts: {enabled: true}}\n"
	ownNATS  = "nats: {enabled: false}\nexternalNats: {url: 'nats://n', auth: none, jetStreamDomain: hub}\n"
)

func alerts(t *testing.T, values string) *prometheusRule {
	return find[*prometheusRule](t, render(t, values), "dcop-cecdpop-alerts")
}

func TestPromtoolAcceptsTheAlertsAndTheyFireWhenTheyShould(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("promtool is not on PATH")
	}
	directory := t.TempDir()
	for name, text := range map[string][]byte{
		"rules.yaml":         must(yaml.Marshal(alerts(t, alertsOn).Spec)),
		"external.yaml":      must(yaml.Marshal(alerts(t, alertsOn+ownNATS).Spec)),
		"keda.yaml":          must(yaml.Marshal(alerts(t, alertsOn+kedaOn).Spec)),
		"keda-external.yaml": must(yaml.Marshal(alerts(t, alertsOn+kedaOn+strings.Replace(ownNATS, "auth:", "monitor: 'n:8222', auth:", 1)).Spec)),
		"keda-tests.yaml":    []byte(read("testdata/alerts-at-zero.yaml")),
		"tests.yaml":         []byte(read("testdata/alerts.yaml")),
	} {
		equal(t, "writing "+name, os.WriteFile(filepath.Join(directory, name), text, 0o600), nil)
	}
	for _, args := range []string{"check rules rules.yaml external.yaml", "test rules tests.yaml keda-tests.yaml"} {
		command := exec.CommandContext(t.Context(), "promtool", strings.Fields(args)...)
		command.Dir = directory
		if output, err := command.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, output)
		}
	}
}

func TestTheAlertsAskOnlyForWhatIsServed(t *testing.T) {
	equal(t, "the rules by default", len(all[*prometheusRule](render(t, ""))), 0)
	rules, served := alerts(t, alertsOn+kedaOn).Spec.Groups[0].Rules, scrapeAll(t)
	for _, name := range []string{"used", "capacity"} {
		served["kubelet_volume_stats_"+name+"_bytes"] = series{labels: []string{"namespace", "persistentvolumeclaim"}}
	}
	equal(t, "the number of alerts", len(rules), 5)
	for _, rule := range rules {
		checkQuery(t, served, rule.Expr, "")
	}
}

func TestPodsAreToldTheShapeOfTheirNATS(t *testing.T) {
	for _, test := range []struct{ values, component, flag string }{
		{ownNATS, "worker", "--js-domain=hub"}, {ownNATS, "test", "--js-domain=hub"}, {"nats: {replicas: 3}", "worker", "--replicas=3"},
	} {
		if args := render(t, test.values).container(test.component).Args; !slices.Contains(args, test.flag) {
			t.Errorf("the %s lacks %s in %q", test.component, test.flag, args)
		}
	}
}
