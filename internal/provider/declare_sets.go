package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// GetProviderSchema implements tfprotov6.ProviderServer.
func (s *Server) GetProviderSchema(ctx context.Context, req *tfprotov6.GetProviderSchemaRequest) (*tfprotov6.GetProviderSchemaResponse, error) {
	resp, err := s.ProviderServer.GetProviderSchema(ctx, req)
	if err != nil || len(resp.Diagnostics) > 0 {
		return resp, err
	}
	for _, construct := range s.provider.Resources(ctx) {
		var (
			named     resource.MetadataResponse
			described resource.SchemaResponse
		)
		construct().Metadata(ctx, resource.MetadataRequest{}, &named)
		construct().Schema(ctx, resource.SchemaRequest{}, &described)
		declareSets(resp.ResourceSchemas[named.TypeName].Block.Attributes, described.Schema.Type())
	}
	for _, construct := range s.provider.DataSources(ctx) {
		var (
			named     datasource.MetadataResponse
			described datasource.SchemaResponse
		)
		construct().Metadata(ctx, datasource.MetadataRequest{}, &named)
		construct().Schema(ctx, datasource.SchemaRequest{}, &described)
		declareSets(resp.DataSourceSchemas[named.TypeName].Block.Attributes, described.Schema.Type())
	}
	return resp, nil
}

// declareSets tells Terraform that some of the framework's lists are sets,
// which on the wire are the same. The framework compares every pair of a set's
// elements several times in each call: about a minute for the 13,000
// permissions of Google's Owner role, and longer for a full policy.
func declareSets(attributes []*tfprotov6.SchemaAttribute, held attr.Type) {
	if list, ok := held.(attr.TypeWithElementType); ok {
		held = list.ElementType()
	}
	object, ok := held.(attr.TypeWithAttributeTypes)
	if !ok {
		return
	}
	for _, attribute := range attributes {
		inner := object.AttributeTypes()[attribute.Name]
		if setOfStrings.Equal(inner) {
			attribute.Type = tftypes.Set{ElementType: tftypes.String}
		}
		if attribute.NestedType != nil {
			declareSets(attribute.NestedType.Attributes, inner)
		}
		if list, ok := inner.(attr.TypeWithElementType); ok && bindingType.Equal(list.ElementType()) {
			attribute.NestedType.Nesting = tfprotov6.SchemaObjectNestingModeSet
		}
	}
}
