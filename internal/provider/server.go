package provider

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"

	"terraform-provider-hierarchy/internal/backend"
)

// Options are how the provider is served.
type Options struct {
	Version string
	// ProcessPerAlias is true when Terraform starts the binary, and false when
	// one process serves a whole run: in tests, and with -debug.
	ProcessPerAlias bool
	// Clock defaults to the real time.
	Clock backend.Clock
}

// Server is the provider, together with the few calls that it has to see before the framework answers them.
type Server struct {
	tfprotov6.ProviderServer
	provider *hierarchyProvider
}

// NewServer returns the provider, speaking protocol 6.
func NewServer(options Options) *Server {
	if options.Clock == nil {
		options.Clock = time.Now
	}
	p := &hierarchyProvider{options: options, session: &session{processPerAlias: options.ProcessPerAlias}}
	return &Server{ProviderServer: providerserver.NewProtocol6(p)(), provider: p}
}

// Close releases the store.
func (s *Server) Close() { s.provider.session.close() }

// ValidateProviderConfig implements tfprotov6.ProviderServer. Every walk sends it before it configures a provider.
func (s *Server) ValidateProviderConfig(ctx context.Context, req *tfprotov6.ValidateProviderConfigRequest) (*tfprotov6.ValidateProviderConfigResponse, error) {
	s.provider.validated.Store(true)
	return s.ProviderServer.ValidateProviderConfig(ctx, req)
}

// UpgradeResourceState implements tfprotov6.ProviderServer. With -refresh=false
// it is the only call that shows a tainted object.
func (s *Server) UpgradeResourceState(ctx context.Context, req *tfprotov6.UpgradeResourceStateRequest) (*tfprotov6.UpgradeResourceStateResponse, error) {
	var state struct {
		ID        string `json:"id"`
		Protected bool   `json:"deletion_protection"`
	}
	// An IAM resource occupies no name, and a policy's id is that of its target.
	if w := s.provider.session.walk(); w != nil && req.RawState != nil && !strings.Contains(req.TypeName, "_iam_") &&
		json.Unmarshal(req.RawState.JSON, &state) == nil {
		w.Loaded(state.ID, state.Protected)
	}
	return s.ProviderServer.UpgradeResourceState(ctx, req)
}
