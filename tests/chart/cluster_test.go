package chart

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/version"
	"sigs.k8s.io/yaml"
)

// live is what a cluster holds, as YAML by "KIND/NAME". It is for the templates that look there.
type live map[string]string

var kindsByGroup = map[string][]string{
	"v1":               {"ConfigMap", "PersistentVolumeClaim", "Pod", "Secret", "Service", "ServiceAccount"},
	"apps/v1":          {"Deployment", "StatefulSet"},
	"autoscaling/v2":   {"HorizontalPodAutoscaler"},
	"policy/v1":        {"PodDisruptionBudget"},
	"keda.sh/v1alpha1": {"ScaledObject"},
}

// serve answers as much of Kubernetes' API as Helm needs to render against it, and returns a kubeconfig's path.
func (l live) serve(t *testing.T) string {
	pages, groups := map[string]any{}, metav1.APIGroupList{}
	for groupVersion, kinds := range kindsByGroup {
		root, list := "/api/v1", metav1.APIResourceList{GroupVersion: groupVersion}
		if group, number, named := strings.Cut(groupVersion, "/"); named {
			only := metav1.GroupVersionForDiscovery{GroupVersion: groupVersion, Version: number}
			root = "/apis/" + groupVersion
			groups.Groups = append(groups.Groups, metav1.APIGroup{Name: group, Versions: []metav1.GroupVersionForDiscovery{only}, PreferredVersion: only})
		}
		for _, kind := range kinds {
			plural := strings.ToLower(kind) + "s"
			list.APIResources = append(list.APIResources, metav1.APIResource{Name: plural, Kind: kind, Namespaced: true, Verbs: []string{"get"}})
			for key, text := range l {
				if name, found := strings.CutPrefix(key, kind+"/"); found {
					object := map[string]any{"apiVersion": groupVersion, "kind": kind}
					var fields map[string]any
					equal(t, "reading "+key, yaml.Unmarshal([]byte(text), &fields), nil)
					maps.Copy(object, fields)
					pages[root+"/namespaces/solving/"+plural+"/"+name] = object
				}
			}
		}
		pages[root] = list
	}
	pages["/api"], pages["/apis"] = metav1.APIVersions{Versions: []string{"v1"}}, groups
	pages["/version"] = version.Info{Major: "1", Minor: "34", GitVersion: "v1.34.0"}
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, request *http.Request) {
		page, found := pages[request.URL.Path]
		if !found {
			http.NotFound(out, request)
			return
		}
		out.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(out).Encode(page)
	}))
	t.Cleanup(server.Close)
	path := filepath.Join(t.TempDir(), "kubeconfig")
	const config = "{current-context: c, contexts: [{name: c, context: {cluster: c}}], clusters: [{name: c, cluster: {server: %q}}]}"
	equal(t, "writing the kubeconfig", os.WriteFile(path, fmt.Appendf(nil, config, server.URL), 0o600), nil)
	t.Setenv("KUBECACHEDIR", t.TempDir())
	return path
}

func (l live) template(t *testing.T, values string) (stdout, stderr string, err error) {
	return helm(t, values, "template", "dcop", "--dry-run=server", "--is-upgrade", "--disable-openapi-validation", "--kubeconfig="+l.serve(t))
}

func (l live) render(t *testing.T, values string) release {
	t.Helper()
	manifests, stderr, err := l.template(t, values)
	if err != nil {
		t.Fatalf("%s: %v\n%s", values, err, stderr)
	}
	return decode(t, manifests)
}

func (l live) refuses(t *testing.T, values, words string) {
	t.Helper()
	if _, stderr, err := l.template(t, values); err == nil || !strings.Contains(stderr, words) {
		t.Errorf("%s: want a refusal that says %q, got %v: %s", values, words, err, stderr)
	}
}
