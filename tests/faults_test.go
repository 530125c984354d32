package tests

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/tests/internal/harness"
)

const writeArticle = `mutation($text: String!) { createArticle(input: {title: $text, content: $text}) { id } }`

func TestFaultSIGTERMFinishesRequestsInFlight(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGTERM")
	}
	harness.EachDB(t, func(t *testing.T, db string) {
		s := harness.StartBinary(t, db, "--drain-delay=500ms")
		const body = `{"query":"mutation { createArticle(input: {content: \"late\"}) { content } }"}`
		conn := dialAndSend(t, s.Server, fmt.Sprintf("%sAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n",
			postHead, s.Member("alice").Token, len(body)))
		answer := bufio.NewReader(conn)
		if line, err := answer.ReadString('\n'); !strings.Contains(line, "100 Continue") {
			t.Fatal(line, err)
		}
		stopped := make(chan error)
		go func() { stopped <- s.Stop() }()
		harness.Eventually(t, "new requests are refused", func() bool {
			_, err := s.Guest().Try(whoAmI, nil)
			return err != nil
		})
		fmt.Fprint(conn, body)
		if rest, err := io.ReadAll(answer); !strings.HasSuffix(string(rest), `{"data":{"createArticle":{"content":"late"}}}`) {
			t.Errorf("got %s, %v", rest, err)
		}
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
}

func TestFaultReadinessFailsWhileDraining(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGTERM")
	}
	s := harness.StartBinary(t, harness.SQLite(t), "--drain-delay=1h")
	go s.Stop() //nolint:errcheck // the test kills it
	harness.Eventually(t, "the server drains", func() bool { return len(s.Log.Records("shutting down")) > 0 })
	s.Guest().Get("/readyz").WantStatus(http.StatusServiceUnavailable)
	s.Guest().Do(whoAmI, nil).OK()
}

// Each write renames a user and hands them two articles: three rows in one transaction.
func TestFaultSIGKILLLosesNoAcknowledgedWrite(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		s, ctx := harness.StartBinary(t, db), harness.Insecure()
		admin := s.Admin("admin")
		type writer struct {
			users, articles [2]int
			acknowledged    int
		}
		writers := make([]writer, 8)
		for i := range writers {
			for j := range 2 {
				writers[i].users[j] = s.Member(fmt.Sprint("user", i, "-", j)).ID
				writers[i].articles[j] = s.Client.Article.Create().SetOwnerID(admin.ID).SetContent("").SaveX(ctx).ID
			}
		}
		var group sync.WaitGroup
		var warmedUp atomic.Int32
		for i := range writers {
			group.Go(func() {
				for w := &writers[i]; ; {
					n := w.acknowledged + 1
					r, err := admin.Try(`mutation($id: ID!, $name: String, $ids: [ID!]) { updateUser(id: $id, input: {name: $name, addArticleIDs: $ids}) { id } }`,
						harness.Vars{"id": w.users[n%2], "name": fmt.Sprint(n), "ids": w.articles})
					if err != nil {
						return
					}
					if len(r.Errors) > 0 {
						t.Error(r.Body)
						return
					}
					if w.acknowledged = n; n == 10 {
						warmedUp.Add(1)
					}
				}
			})
		}
		harness.Eventually(t, "all are writing", func() bool { return int(warmedUp.Load()) == len(writers) || t.Failed() })
		s.Kill()
		group.Wait()

		client := harness.StartBinary(t, db).Client
		for _, w := range writers {
			last := w.acknowledged
			if client.User.GetX(ctx, w.users[(last+1)%2]).Name == fmt.Sprint(last+1) {
				last++ // committed, but not acknowledged
			}
			owner := client.User.GetX(ctx, w.users[last%2])
			if owned := client.Article.Query().Where(article.OwnerID(owner.ID)).CountX(ctx); owner.Name != fmt.Sprint(last) || owned != 2 {
				t.Errorf("after write %d, the user is named %s and has %d articles", last, owner.Name, owned)
			}
		}
	})
}

func TestFaultConcurrentWritersWait(t *testing.T) {
	harness.EachDB(t, func(t *testing.T, db string) {
		const writers, each = 32, 5
		servers := []*harness.Process{harness.StartBinary(t, db), harness.StartBinary(t, db)}
		alice := servers[0].Member("alice")
		shared := alice.Do(writeArticle, harness.Vars{"text": "shared"}).OK().Text("createArticle.id")
		var group sync.WaitGroup
		for i := range writers {
			group.Go(func() {
				for range each {
					r, err := alice.On(servers[i%2].Server).Try(`mutation($id: ID!) {
						createArticle(input: {content: ""}) { id } updateArticle(id: $id, input: {title: "mine"}) { id } }`, harness.Vars{"id": shared})
					if err != nil || len(r.Errors) > 0 {
						t.Error(r, err)
					}
				}
			})
		}
		group.Wait()
		alice.Do(`{ articles { totalCount } }`, nil).WantData(fmt.Sprintf(`{"articles":{"totalCount":%d}}`, 1+writers*each))
	})
}

func TestFaultPostgresGoesAwayAndComesBack(t *testing.T) {
	proxy := harness.NewProxy(t, harness.Postgres(t))
	s := harness.StartBinary(t, proxy.DB)
	alice, text := s.Member("alice"), harness.Vars{"text": "x"}
	alice.Do(writeArticle, text).OK()

	proxy.SetDown(true)
	alice.Get("/readyz").WantStatus(http.StatusServiceUnavailable)
	alice.Get("/healthz").WantStatus(http.StatusOK)
	unknown := s.As(alice.ID+1).Do(whoAmI, nil).WantStatus(http.StatusServiceUnavailable)
	for _, r := range []*harness.Response{alice.Do(whoAmI, nil), alice.Do(writeArticle, text), unknown} {
		if r.WantCodes("INTERNAL"); strings.Contains(r.Body, "127.0.0.1") || r.Errors[0].Extensions.RequestID == "" {
			t.Errorf("got %s", r.Body)
		}
	}
	proxy.SetDown(false)
	alice.Get("/readyz").WantStatus(http.StatusOK)
	alice.Do(writeArticle, text).OK()

	// A restart between two requests leaves dead connections in the pool.
	for _, query := range []string{whoAmI, `mutation { createArticle(input: {content: ""}) { id } }`} {
		alice.Do(whoAmI, nil).OK() // pgx checks a connection itself, unless it was just reused
		proxy.SetDown(true)
		proxy.SetDown(false)
		alice.Do(query, nil).OK()
	}
	alice.Do(`{ articles { totalCount } }`, nil).WantData(`{"articles":{"totalCount":3}}`)
}

func TestFaultTwoInstancesAgree(t *testing.T) {
	db := harness.Postgres(t)
	one, two := harness.StartBinary(t, db), harness.StartBinary(t, db)
	admin, alice, bob := one.Admin("admin"), one.Member("alice"), one.Member("bob")
	for _, s := range []*harness.Process{one, two} {
		alice.On(s.Server).Do(writeArticle, harness.Vars{"text": "x"}).OK()
	}
	const page = `{ articles(orderBy: {field: CREATED_AT}) { totalCount edges { cursor node { id createdAt secrecyLevel } } } }`
	for _, caller := range []harness.Caller{admin, alice, bob.With("X-Authz-Mode", "implicit")} {
		if a, b := caller.Do(page, nil), caller.On(two.Server).Do(page, nil); a.Body != b.Body || a.Value("articles.totalCount") != 2.0 {
			t.Errorf("one says %s\ntwo says %s", a.Body, b.Body)
		}
	}
	admin.Do(`mutation($id: ID!) { updateUser(id: $id, input: {banned: true}) { id } }`, harness.Vars{"id": alice.ID}).OK()
	time.Sleep(time.Second)
	alice.On(two.Server).Do(`{ articles { totalCount } }`, nil).WantData(`{"articles":{"totalCount":0}}`)
}
