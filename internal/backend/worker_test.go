package backend_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"testing"
	"time"

	"terraform-provider-hierarchy/internal/backend"
	"terraform-provider-hierarchy/internal/backend/access"
	"terraform-provider-hierarchy/internal/backend/iam"
	"terraform-provider-hierarchy/internal/backend/query"
	"terraform-provider-hierarchy/internal/backend/rules"
	"terraform-provider-hierarchy/internal/backend/tree"
	"terraform-provider-hierarchy/internal/enginetest"
)

// A worker is this test binary again, with an engine of its own on the store that the variable names.
const workerVariable = "HIERARCHY_TEST_WORKER"

// order is a worker's next task. One field is set, besides the actor.
type order struct {
	Actor        iam.Member
	Organization *rules.CreateOrganization `json:",omitempty"`
	Folder       *rules.CreateFolder       `json:",omitempty"`
	Update       *rules.UpdateFolder       `json:",omitempty"`
	Policy       *rules.ChangePolicy       `json:",omitempty"`
	// Look asks for the parents of these folders, and whether the actor may move the first.
	Look []tree.Name `json:",omitempty"`
	// Restrict is a diskFault for the worker to take on.
	Restrict diskFault `json:",omitempty"`
}

type diskFault struct {
	Unprivileged bool
	MaxFileSize  uint64
}

type reply struct {
	Name    tree.Name
	Reasons []rules.Reason
	Failure string
	Parents []tree.Name
	MayMove bool
}

func serveAsWorker(location string) {
	engine, err := backend.Open(location, time.Now)
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = engine.Close() }()
	for in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout); ; {
		var next order
		if in.Decode(&next) != nil {
			return
		}
		answer, err := next.carryOut(context.Background(), engine)
		if answer.Reasons = enginetest.Reasons(err); err != nil && answer.Reasons == nil {
			answer.Failure = err.Error()
		}
		_ = out.Encode(answer)
	}
}

func (o order) carryOut(ctx context.Context, engine *backend.Engine) (answer reply, err error) {
	var change rules.Change
	switch {
	case o.Organization != nil:
		change = *o.Organization
	case o.Folder != nil:
		change = *o.Folder
	case o.Update != nil:
		change = *o.Update
	case o.Policy != nil:
		change = *o.Policy
	case o.Look == nil:
		return answer, o.Restrict.impose()
	default:
		err = engine.Read(ctx, func(v *access.View) error {
			answer = reply{MayMove: v.Holds(o.Actor, iam.FoldersMove, o.Look[0])}
			for _, name := range o.Look {
				found, err := query.Get(rules.AsOperator(v), name)
				if err != nil {
					return err
				}
				answer.Parents = append(answer.Parents, found.Parent)
			}
			return nil
		})
		return answer, err
	}
	outcome, err := engine.Apply(ctx, o.Actor, change)
	if outcome.Node != nil {
		answer.Name = outcome.Node.Name
	}
	return answer, err
}

type worker struct {
	process *exec.Cmd
	input   io.WriteCloser
	output  *json.Decoder
}

// startWorker returns once the worker is listening. It has not opened the store yet.
func startWorker(t *testing.T, location string) *worker {
	t.Helper()
	w := &worker{process: exec.Command(os.Args[0])}
	w.process.Env, w.process.Stderr = append(os.Environ(), workerVariable+"="+location, "GORACE=atexit_sleep_ms=0 halt_on_error=1"), os.Stderr
	input, inputErr := w.process.StdinPipe()
	output, outputErr := w.process.StdoutPipe()
	if err := errors.Join(inputErr, outputErr, w.process.Start()); err != nil {
		t.Fatal(err)
	}
	w.input, w.output = input, json.NewDecoder(output)
	t.Cleanup(w.stop)
	if _, err := w.ask(order{}); err != nil {
		t.Fatal(err)
	}
	return w
}

func (w *worker) stop() {
	_ = w.input.Close()
	_ = w.process.Wait()
}

var errWorkerGone = errors.New("the worker is gone")

// ask gives an error for anything but an answer or a refusal.
func (w *worker) ask(o order) (answer reply, err error) {
	if json.NewEncoder(w.input).Encode(o) != nil || w.output.Decode(&answer) != nil {
		return answer, errWorkerGone
	}
	if answer.Failure != "" {
		return answer, fmt.Errorf("%s", answer.Failure)
	}
	return answer, nil
}
