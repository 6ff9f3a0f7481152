package provider

import (
	"sync"

	"terraform-provider-hierarchy/internal/backend"
)

// session is what the resources and data sources of one configured provider share.
type session struct {
	mu      sync.Mutex
	current *backend.Walk
	// priors holds each planned object by instance. Terraform plans a
	// replacement twice, and passes only private state to the second call.
	priors map[string]priorObject
	// refreshed holds the imported instances that this walk has read.
	refreshed map[string]bool
}

type priorObject struct {
	importID string
	removal  backend.Change
}

// begin ends any walk under way, and starts the next.
func (s *session) begin(next *backend.Walk) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != nil {
		_ = s.current.Close() // All that was acknowledged is already durable.
	}
	s.current, s.priors, s.refreshed = next, map[string]priorObject{}, map[string]bool{}
}

// walk is nil until the provider is configured.
func (s *session) walk() *backend.Walk {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

func (s *session) remember(instance string, prior priorObject) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.priors[instance] = prior
}

func (s *session) recall(instance string) priorObject {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.priors[instance]
}

func (s *session) noteRefresh(instance string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refreshed[instance] = true
}

func (s *session) wasRefreshed(instance string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.refreshed[instance]
}
