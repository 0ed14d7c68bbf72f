package main

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func newPermissionsCommand() *cobra.Command {
	var run string
	cmd := &cobra.Command{
		Use:   "permissions PART... --run NAME",
		Short: "Print NATS users that confine each device to its own subjects",
		Long: `Permissions prints a configuration for 'cecdpop server --config' or nats-server, as JSON, with these users:

  agent.<name>    for each part: its own inbox, its own name as the sender, its sensors, its values and the status
  sensor.<name>   for each external variable: may only publish its readings
  value.<name>    for each variable: may only receive its value, and ask for it
  status          for dashboards: may only receive the run's status, and ask for it
  bridge          for 'cecdpop bridge': may do what all of the last three may
  admin           may do anything: for solve, workers and observers

Each gets a new random password, so keep the output secret.`,
		Example: "  cecdpop permissions parts/*.yaml --run home > users.conf",
		RunE: func(cmd *cobra.Command, paths []string) error {
			if run == "" || len(paths) == 0 {
				return usageErrorf("name the parts that 'cecdpop split' wrote, and their run with --run NAME")
			}
			users := usersOfRun(run)
			for _, path := range paths {
				part, err := problemfile.LoadPart(path, problemfile.Options{Stdin: cmd.InOrStdin(), Warn: warner(cmd)})
				if err != nil {
					return err
				}
				if err := users.addPart(run, part); err != nil {
					return fmt.Errorf("%s: %w", path, err)
				}
			}
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetEscapeHTML(false) // the server's parser knows no \u003e
			encoder.SetIndent("", "  ")
			return encoder.Encode(users.configuration())
		},
	}
	cmd.Flags().StringVar(&run, "run", "", "the `NAME` of the run")
	return cmd
}

// natsUsers holds each user's permissions by name. Nil allows everything.
type natsUsers map[string]*natsPermissions

type natsPermissions struct {
	Publish   natsSubjects `json:"publish"`
	Subscribe natsSubjects `json:"subscribe"`
}

// natsSubjects allows everything if both lists are empty.
type natsSubjects struct {
	Allow []string `json:"allow,omitempty"`
	Deny  []string `json:"deny,omitempty"`
}

// usersOfRun returns the users that belong to no part.
func usersOfRun(run string) natsUsers {
	prefix, status := bus.RunPrefix(run), bus.StatusSubject(run)
	return natsUsers{
		"admin":  nil,
		"status": allowOnly(statusRequests(run), []string{status}),
		"bridge": allowOnly([]string{prefix + "sensor.*", prefix + "get.*", bus.GetStatusSubject(run)}, []string{prefix + "value.*", status}),
	}
}

func statusRequests(run string) []string {
	return []string{bus.GetStatusSubject(run), bus.GetSubject(run, bus.StatusName)}
}

func (u natsUsers) addPart(run string, part *dcop.Part) error {
	publish := []string{bus.StatusSubject(run), bus.RunPrefix(run) + "ages.*"}
	subscribe := append(statusRequests(run), bus.StatusSubject(run), bus.AgesSubject(run, part.Agents[0]))
	for _, agent := range part.Agents {
		publish = append(publish, bus.RunPrefix(run)+"agent.*."+bus.Token(agent)+".>")
		subscribe = append(subscribe, bus.InboxSubject(run, agent))
	}
	for _, variable := range part.Problem.Variables {
		if variable.External {
			sensor := bus.SensorSubject(run, variable.Name)
			subscribe = append(subscribe, sensor)
			u["sensor."+bus.Token(variable.Name)] = &natsPermissions{natsSubjects{Allow: []string{sensor}}, natsSubjects{Deny: []string{">"}}}
		} else if slices.Contains(part.Agents, variable.Owner()) {
			value, get := bus.ValueSubject(run, variable.Name), bus.GetSubject(run, variable.Name)
			publish, subscribe = append(publish, value, bus.UnchangedSubject(run, variable.Name)), append(subscribe, get)
			u["value."+bus.Token(variable.Name)] = allowOnly([]string{get}, []string{value})
		}
	}
	name := "agent." + bus.Token(part.Agents[0])
	if u[name] != nil {
		return fmt.Errorf("agent %q has another part already", part.Agents[0])
	}
	u[name] = allowOnly(publish, subscribe)
	return nil
}

func allowOnly(publish, subscribe []string) *natsPermissions {
	return &natsPermissions{natsSubjects{Allow: publish}, natsSubjects{Allow: subscribe}}
}

type natsConfiguration struct {
	Authorization struct {
		Users []natsUser `json:"users"`
	} `json:"authorization"`
}

type natsUser struct {
	Name        string           `json:"user"`
	Password    string           `json:"password"`
	Permissions *natsPermissions `json:"permissions,omitempty"`
}

func (u natsUsers) configuration() (config natsConfiguration) {
	for _, name := range slices.Sorted(maps.Keys(u)) {
		config.Authorization.Users = append(config.Authorization.Users, natsUser{name, rand.Text(), u[name]})
	}
	return config
}
