package provider

import (
	"context"
	"sync"

	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/plan"
	"terraform-provider-hierarchy/internal/provider/draft"
	"terraform-provider-hierarchy/internal/provider/walk"
)

// session is what the resources and data sources of one configured provider share.
type session struct {
	processPerAlias bool
	startValidation sync.Once
	validation      *draft.Validation[plan.Entry]

	mu      sync.Mutex
	current *walk.Walk
	// priors holds each planned object by instance. Terraform plans a
	// replacement twice, and passes only private state to the second call.
	priors map[plan.Instance]priorObject
	// refreshed holds the imported instances that have been read and not planned since.
	refreshed map[plan.Instance]bool
}

type priorObject struct {
	importID string
	removal  rules.Change
}

// begin ends any walk under way, and starts the next.
func (s *session) begin(next *walk.Walk) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != nil {
		_ = s.current.Close() // All that was acknowledged is already durable.
	}
	s.current, s.priors, s.refreshed = next, map[plan.Instance]priorObject{}, map[plan.Instance]bool{}
}

func (s *session) close() {
	s.begin(nil)
	if s.startValidation.Do(func() {}); s.validation != nil {
		s.validation.Close()
	}
}

// validated notes that Terraform has validated a block. declare, if not nil,
// says what it might grant. Terraform validates with providers that it has not
// configured only in the walk that comes before each plan.
func (s *session) validated(ctx context.Context, block walk.Block, declare func() (plan.Declaration, bool)) {
	if w := s.walk(); w != nil {
		w.Validated(block)
		return
	}
	if !s.processPerAlias {
		return
	}
	s.startValidation.Do(func() {
		s.validation = draft.Validate[plan.Entry](ctx)
		s.validation.Declare(ctx, &plan.Entry{Declaration: &plan.Declaration{}})
	})
	if declare != nil && s.validation != nil {
		if declaration, grants := declare(); grants {
			s.validation.Declare(ctx, &plan.Entry{Declaration: &declaration})
		}
	}
}

// walk is nil until the provider is configured.
func (s *session) walk() *walk.Walk {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

func (s *session) remember(instance plan.Instance, prior priorObject) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.priors[instance] = prior
}

func (s *session) recall(instance plan.Instance) priorObject {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.priors[instance]
}

func (s *session) noteRefresh(instance plan.Instance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refreshed[instance] = true
}

func (s *session) wasRefreshed(instance plan.Instance) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer delete(s.refreshed, instance)
	return s.refreshed[instance]
}
