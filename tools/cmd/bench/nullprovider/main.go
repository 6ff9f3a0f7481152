// Command nullprovider is the benchmark's baseline: a provider that does
// nothing, built with the framework's defaults. It takes its resources' schemas
// from schema.json, the output of terraform providers schema -json for the real one.
package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"log"
	"os"

	tfjson "github.com/hashicorp/terraform-json"
	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	providerschema "github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
	"github.com/zclconf/go-cty/cty"
)

const address = "terraform.local/local/hierarchy"

func main() {
	var schemas tfjson.ProviderSchemas
	text, err := os.ReadFile("schema.json")
	if err := errors.Join(err, json.Unmarshal(text, &schemas)); err != nil {
		log.Fatal(err)
	}
	serve := func() provider.Provider { return nothing{schemas.Schemas[address].ResourceSchemas} }
	if err := providerserver.Serve(context.Background(), serve, providerserver.ServeOpts{Address: address}); err != nil {
		log.Fatal(err)
	}
}

type nothing struct{ resources map[string]*tfjson.Schema }

func (nothing) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName = "hierarchy"
}

func (nothing) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	optional := providerschema.StringAttribute{Optional: true}
	resp.Schema.Attributes = map[string]providerschema.Attribute{"principal": optional, "store": optional, "plan_checks": optional}
}

func (nothing) Configure(context.Context, provider.ConfigureRequest, *provider.ConfigureResponse) {}

func (nothing) DataSources(context.Context) []func() datasource.DataSource { return nil }

func (n nothing) Resources(context.Context) (all []func() resource.Resource) {
	for name, described := range n.resources {
		all = append(all, func() resource.Resource { return idle{name, described.Block} })
	}
	return all
}

type idle struct {
	name  string
	block *tfjson.SchemaBlock
}

func attributes(described map[string]*tfjson.SchemaAttribute) map[string]schema.Attribute {
	all := map[string]schema.Attribute{}
	for name, a := range described {
		switch nested := a.AttributeNestedType; {
		case nested != nil && nested.NestingMode == tfjson.SchemaNestingModeSingle:
			all[name] = schema.SingleNestedAttribute{Optional: true, Attributes: attributes(nested.Attributes)}
		case nested != nil:
			all[name] = schema.SetNestedAttribute{Required: true, NestedObject: schema.NestedAttributeObject{Attributes: attributes(nested.Attributes)}}
		case a.AttributeType.IsSetType():
			all[name] = schema.SetAttribute{ElementType: types.StringType, Required: a.Required, Optional: a.Optional, Computed: a.Computed}
		case a.AttributeType.IsMapType():
			all[name] = schema.MapAttribute{ElementType: types.StringType, Optional: true}
		case a.AttributeType == cty.Bool:
			all[name] = schema.BoolAttribute{Optional: a.Optional, Computed: a.Computed}
		default:
			all[name] = schema.StringAttribute{Required: a.Required, Optional: a.Optional, Computed: a.Computed}
		}
	}
	return all
}

func (i idle) Metadata(_ context.Context, _ resource.MetadataRequest, resp *resource.MetadataResponse) {
	resp.TypeName = i.name
}

func (i idle) Schema(_ context.Context, _ resource.SchemaRequest, resp *resource.SchemaResponse) {
	resp.Schema = schema.Schema{Attributes: attributes(i.block.Attributes), Blocks: map[string]schema.Block{}}
	for name, nested := range i.block.NestedBlocks {
		resp.Schema.Blocks[name] = schema.ListNestedBlock{NestedObject: schema.NestedBlockObject{Attributes: attributes(nested.Block.Attributes)}}
	}
}

// Create gives each unknown string a value, and leaves the other unknowns null.
func (idle) Create(_ context.Context, req resource.CreateRequest, resp *resource.CreateResponse) {
	resp.State.Raw, _ = tftypes.Transform(req.Plan.Raw, func(_ *tftypes.AttributePath, value tftypes.Value) (tftypes.Value, error) {
		switch {
		case value.IsKnown():
			return value, nil
		case value.Type().Is(tftypes.String):
			return tftypes.NewValue(tftypes.String, rand.Text()), nil
		default:
			return tftypes.NewValue(value.Type(), nil), nil
		}
	})
}

func (idle) Read(context.Context, resource.ReadRequest, *resource.ReadResponse)       {}
func (idle) Update(context.Context, resource.UpdateRequest, *resource.UpdateResponse) {}
func (idle) Delete(context.Context, resource.DeleteRequest, *resource.DeleteResponse) {}
