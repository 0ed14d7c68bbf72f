package chart

import (
	"slices"
	"testing"

	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// matches tells whether a rule of a NetworkPolicy covers a port and a pod of the same namespace.
// As in Kubernetes, an empty list covers everything.
func matches(ports []networkingv1.NetworkPolicyPort, peers []networkingv1.NetworkPolicyPeer, port int, pod labels.Set) bool {
	isPort := func(p networkingv1.NetworkPolicyPort) bool { return p.Port.IntValue() == port }
	isPeer := func(p networkingv1.NetworkPolicyPeer) bool {
		return p.PodSelector == nil || labels.SelectorFromSet(p.PodSelector.MatchLabels).Matches(pod)
	}
	return (len(ports) == 0 || slices.ContainsFunc(ports, isPort)) && (len(peers) == 0 || slices.ContainsFunc(peers, isPeer))
}

func policyOf(t *testing.T, r release, component string) networkingv1.NetworkPolicySpec {
	name := "dcop-cecdpop-" + component
	policy := find[*networkingv1.NetworkPolicy](t, r, name).Spec
	equal(t, "the pods of the policy", r.selected(policy.PodSelector.MatchLabels), []string{name})
	return policy
}

func admitted(t *testing.T, r release, component string, port int, from labels.Set) bool {
	return slices.ContainsFunc(policyOf(t, r, component).Ingress, func(rule networkingv1.NetworkPolicyIngressRule) bool {
		return matches(rule.Ports, rule.From, port, from)
	})
}

func TestNetworkPoliciesAdmitOnlyWhoNeedsIt(t *testing.T) {
	r := render(t, `
worker: {leafNode: {enabled: true}}
nats: {replicas: 3, mqtt: {enabled: true}}
networkPolicy:
  enabled: true
  clients: [{podSelector: {matchLabels: {app: lamp}}}]
  scrapers: [{podSelector: {matchLabels: {app: prometheus}}}]`)
	pods := map[string]labels.Set{"lamp": {"app": "lamp"}, "prometheus": {"app": "prometheus"}, "stranger": {}}
	for _, name := range []string{"worker", "nats", "test"} {
		pods[name] = r.pods()["dcop-cecdpop-"+name].Labels
	}
	for _, c := range []struct {
		component string
		port      int
		want      []string
	}{
		{"nats", 4222, []string{"lamp", "test", "worker"}},
		{"nats", 1883, []string{"lamp", "test", "worker"}},
		{"nats", 6222, []string{"nats"}},
		{"nats", 8222, nil},
		{"nats", 7422, []string{"worker"}},
		{"nats", 7777, []string{"prometheus"}},
		{"worker", 9090, []string{"prometheus"}},
	} {
		for name, pod := range pods {
			if got := admitted(t, r, c.component, c.port, pod); got != slices.Contains(c.want, name) {
				t.Errorf("%s to %s:%d: admitted is %v", name, c.component, c.port, got)
			}
		}
	}

	reaches := func(name string, port int) bool {
		return slices.ContainsFunc(policyOf(t, r, "worker").Egress, func(rule networkingv1.NetworkPolicyEgressRule) bool {
			return matches(rule.Ports, rule.To, port, pods[name])
		})
	}
	equal(t, "workers reach NATS, DNS and a stranger", []bool{reaches("nats", 4222), reaches("stranger", 53), reaches("stranger", 4222)}, []bool{true, true, false})
	equal(t, "their leaf nodes reach NATS", reaches("nats", 7422), true)
}

func TestOnlyKEDAReadsTheMonitor(t *testing.T) {
	r := render(t, kedaOn+"networkPolicy: {enabled: true, keda: [{podSelector: {matchLabels: {app: keda}}}]}")
	equal(t, "KEDA and a stranger", []bool{admitted(t, r, "nats", 8222, labels.Set{"app": "keda"}), admitted(t, r, "nats", 8222, nil)}, []bool{true, false})
	equal(t, "with no peers", admitted(t, render(t, kedaOn+"networkPolicy: {enabled: true, keda: []}"), "nats", 8222, nil), false)
}

func TestNoScrapersMeansNobody(t *testing.T) {
	r := render(t, "networkPolicy: {enabled: true, scrapers: []}")
	equal(t, "admitted", admitted(t, r, "worker", 9090, nil), false)
	equal(t, "admitted to NATS", admitted(t, r, "nats", 7777, nil), false)
}

func TestWorkersMayReachAnOutsideNATS(t *testing.T) {
	policy := policyOf(t, render(t, combinations()["own NATS"]), "worker")
	equal(t, "policy types", policy.PolicyTypes, []networkingv1.PolicyType{networkingv1.PolicyTypeIngress})
}
