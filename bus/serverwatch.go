package bus

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/conf"
)

// watchInterval is between two looks at the files. Kubernetes swaps links to update them, which notifications miss.
const watchInterval = time.Second

type fingerprint [sha256.Size]byte

// fingerprintOf covers a configuration with all that it includes, the certificates that it names, and some more files.
// What cannot be read counts as empty: the reload then says what is wrong.
func fingerprintOf(configFile string, files ...string) fingerprint {
	hash := sha256.New()
	if configFile != "" {
		parsed, _ := conf.ParseFile(configFile)
		_ = json.NewEncoder(hash).Encode(parsed) // it sorts the keys
		files = append(files, certificateFiles(parsed)...)
	}
	for _, file := range slices.Sorted(slices.Values(files)) {
		content, _ := os.ReadFile(file)
		hash.Write(content)
	}
	return fingerprint(hash.Sum(nil))
}

// certificateFiles walks a parsed configuration.
func certificateFiles(value any) (files []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			files = append(files, certificateFiles(item)...)
		}
	case map[string]any:
		for key, item := range value {
			if path, isText := item.(string); isText && slices.Contains([]string{"cert_file", "key_file", "ca_file"}, strings.ToLower(key)) {
				files = append(files, path)
			}
			files = append(files, certificateFiles(item)...)
		}
	}
	return files
}

// watchFiles reloads whenever the files differ from those last tried, and have stopped changing.
// A file that is half written could otherwise be a valid configuration with fewer users.
func watchFiles(tried fingerprint, look func() fingerprint, reload func() error, log *serverLog) (stop func()) {
	last := tried
	return every(watchInterval, func(context.Context) {
		now := look()
		if now == last && now != tried {
			tried = now
			if err := reload(); err != nil {
				log.Errorf("configuration not reloaded: %v", err)
			} else {
				log.Noticef("changed files reloaded")
			}
		}
		last = now
	})
}

// every repeats work, with a pause before each time, until stop is called.
func every(pause time.Duration, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
				work(ctx)
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}
