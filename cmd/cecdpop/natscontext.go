package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// savedContext is a context of the nats tool. The zero value is none.
// That tool's library is not used, since it adds 2 ms and 2 MB to the start of every command, also on a device.
type savedContext struct {
	URL         string `json:"url"`
	Token       string `json:"token"`
	User        string `json:"user"`
	Password    string `json:"password"`
	Creds       string `json:"creds"`
	NKey        string `json:"nkey"`
	JWT         string `json:"user_jwt"`
	Seed        string `json:"user_seed"`
	Cert        string `json:"cert"`
	Key         string `json:"key"`
	CA          string `json:"ca"`
	TLSFirst    bool   `json:"tls_first"`
	InboxPrefix string `json:"inbox_prefix"`
	Domain      string `json:"jetstream_domain"`

	// To go on without one of these would connect in another way than was meant.
	NSC          string `json:"nsc"`
	SocksProxy   string `json:"socks_proxy"`
	APIPrefix    string `json:"jetstream_api_prefix"`
	WindowsStore string `json:"windows_cert_store"`
}

// loadContext reads the context that is named. The one that the nats tool has selected is not used unasked,
// since it would send a plain solve to a server.
func loadContext(name string) (saved savedContext, err error) {
	if name == "" {
		return saved, nil
	}
	home, _ := os.UserHomeDir() // without one, the file is not found
	path := filepath.Join(cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(home, ".config")), "nats", "context", name+".json")
	if strings.ContainsAny(name, `/\`) { // as the tool takes it
		path = name
	}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return saved, fmt.Errorf("there is no context %q at %s; 'nats context ls' lists them", name, path)
	}
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err == nil {
		err = saved.resolve(home)
	}
	if err != nil {
		return savedContext{}, fmt.Errorf("reading the context %s: %w", path, err)
	}
	return saved, nil
}

// reference is a value that says where to find a secret.
var reference = regexp.MustCompile(`^(?:(env|file|op|nsc)://|(data):)(.*)$`)

// resolve fills in variables, the home directory, and secrets that are kept elsewhere.
func (c *savedContext) resolve(home string) error {
	for key, value := range map[string]string{"nsc": c.NSC, "socks_proxy": c.SocksProxy, "jetstream_api_prefix": c.APIPrefix, "windows_cert_store": c.WindowsStore} {
		if value != "" {
			return fmt.Errorf("cecdpop cannot use its %s", key)
		}
	}
	expand := func(path string) string {
		path = os.ExpandEnv(path)
		if rest, atHome := strings.CutPrefix(path, "~"); atHome {
			return home + rest
		}
		return path
	}
	for key, path := range map[string]*string{"creds": &c.Creds, "nkey": &c.NKey, "cert": &c.Cert, "key": &c.Key, "ca": &c.CA} {
		*path = expand(strings.TrimPrefix(*path, "file://"))
		if reference.MatchString(*path) {
			return fmt.Errorf("its %s must be a file", key)
		}
	}
	for key, secret := range map[string]*string{"token": &c.Token, "password": &c.Password, "user_jwt": &c.JWT, "user_seed": &c.Seed} {
		switch match := reference.FindStringSubmatch(*secret); {
		case match == nil:
		case match[1] == "env" && os.Getenv(match[3]) != "":
			*secret = os.Getenv(match[3])
		case match[1] == "file":
			text, err := os.ReadFile(expand(match[3]))
			if err != nil {
				return fmt.Errorf("its %s: %w", key, err)
			}
			*secret = strings.TrimSpace(string(text))
		default:
			return fmt.Errorf("its %s must be the secret itself, file://PATH, or env://NAME of a variable that is set", key)
		}
	}
	return nil
}
