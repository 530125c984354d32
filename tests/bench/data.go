package main

import (
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	userCount    = 1000
	articleCount = 100_000
	manyArticles = 1_000_000
	// member is the viewer of most workloads, and writer of the updates. User 1 is an admin.
	member = 5
	writer = 900

	// Fieldward's ids are unique across models.
	firstUserID    = 3 << 32
	firstCommentID = 2 << 32
)

// article is a row of the data set, which is a function of the id alone.
type article struct {
	id, owner, level int
	title, content   string
	createdAt        time.Time
}

func articleAt(id int) article {
	sum := md5.Sum([]byte(strconv.Itoa(id)))
	digest := hex.EncodeToString(sum[:])
	spread, _ := strconv.ParseInt(digest[:7], 16, 64) // seven hex digits always parse
	return article{
		id: id, owner: (id-1)%userCount + 1, level: int(spread % 10),
		title: fmt.Sprint("Article ", id), content: strings.Repeat(digest, 7)[:200],
		createdAt: time.Date(2026, 1, 1, 0, id, 0, 0, time.UTC),
	}
}

// Each of the first articleCount articles has one comment.
func commentOn(id int) (author int, anonymous bool, body string) {
	return id*7%userCount + 1, id%3 == 0, fmt.Sprint("Comment ", id)
}

func userName(id int) string { return fmt.Sprint("User ", id) }

func userEmail(id int) string { return fmt.Sprintf("user%d@example.test", id) }

// The policy once more, to check the servers' answers against.
func (a article) ownedBy(viewer int) bool { return viewer == 1 || a.owner == viewer }

func (a article) fetchableBy(viewer int) bool { return a.ownedBy(viewer) || a.level < 5 }

// fetchable returns the first rows that a viewer may fetch among id, id+step and so on.
func fetchable(viewer, id, step, count int) []article {
	var rows []article
	for ; len(rows) < count; id += step {
		if a := articleAt(id); a.fetchableBy(viewer) {
			rows = append(rows, a)
		}
	}
	return rows
}

func ownArticles(viewer int) []article {
	var rows []article
	for id := viewer; id <= articleCount; id += userCount {
		rows = append(rows, articleAt(id))
	}
	return rows
}

// table is rows to load.
type table struct {
	name    string
	columns []string
	count   int
	row     func(id int) []any
}

func peerTables() []table {
	return []table{
		{"users", []string{"id", "name", "email", "admin"}, userCount, func(id int) []any {
			return []any{id, userName(id), userEmail(id), id == 1}
		}},
		articleTable(articleCount, 0),
	}
}

func fieldwardTables(articles int) []table {
	return []table{
		{"users", []string{"id", "name", "email", "email_key", "admin"}, userCount, func(id int) []any {
			return []any{firstUserID + id, userName(id), userEmail(id), userEmail(id), id == 1}
		}},
		articleTable(articles, firstUserID),
		{"comments", []string{"id", "article_id", "author_id", "anonymous", "body"}, articleCount, func(id int) []any {
			author, anonymous, body := commentOn(id)
			return []any{firstCommentID + id, id, firstUserID + author, anonymous, body}
		}},
	}
}

func articleTable(count, userOffset int) table {
	return table{"articles", []string{"id", "owner_id", "title", "content", "secrecy_level", "created_at"}, count, func(id int) []any {
		a := articleAt(id)
		return []any{id, userOffset + a.owner, a.title, a.content, a.level, a.createdAt}
	}}
}
