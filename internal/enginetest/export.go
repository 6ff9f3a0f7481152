package enginetest

import (
	"fmt"
	"strings"

	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/tree"
)

// Asset returns a record of an asset export.
func Asset(name tree.Name, content string) string {
	kind := string(name.Kind())
	return fmt.Sprintf(`{"name":"//cloudresourcemanager.googleapis.com/%s","asset_type":"cloudresourcemanager.googleapis.com/%s",%s}`+"\n",
		name, strings.ToUpper(kind[:1])+kind[1:], content)
}

// FolderRecord returns a folder's resource record.
func FolderRecord(number int, parent tree.Name, name string) string {
	return Asset(tree.Name(fmt.Sprint("folders/", number)), fmt.Sprintf(`"resource":{"data":{"displayName":%q,"parent":%q}}`, name, parent))
}

// PolicyRecord returns a policy record with one binding.
func PolicyRecord(name tree.Name, ancestors string, role iam.RoleName, members ...iam.Member) string {
	return Asset(name, fmt.Sprintf(`"ancestors":[%s],"iam_policy":{"bindings":[{"role":%q,"members":["%s"]}]}`, ancestors, role, strings.Join(iam.Strings(members), `","`)))
}
