-- create "articles" table
CREATE TABLE `articles` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `title` text NULL,
  `content` text NOT NULL,
  `secrecy_level` integer NULL DEFAULT (0),
  `created_at` datetime NOT NULL,
  `category_id` integer NULL,
  `owner_id` integer NOT NULL,
  CONSTRAINT `articles_categories_articles` FOREIGN KEY (`category_id`) REFERENCES `categories` (`id`) ON DELETE SET NULL,
  CONSTRAINT `articles_users_articles` FOREIGN KEY (`owner_id`) REFERENCES `users` (`id`) ON DELETE NO ACTION
);
-- create index "article_owner_id" to table: "articles"
CREATE INDEX `article_owner_id` ON `articles` (`owner_id`);
-- create index "article_category_id" to table: "articles"
CREATE INDEX `article_category_id` ON `articles` (`category_id`);
-- create "categories" table
CREATE TABLE `categories` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `name` text NOT NULL
);
-- set sequence for "categories" table
INSERT INTO sqlite_sequence (name, seq) VALUES ('categories', 4294967295);
-- create "comments" table
CREATE TABLE `comments` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `body` text NOT NULL,
  `anonymous` bool NOT NULL DEFAULT (false),
  `article_id` integer NOT NULL,
  `author_id` integer NOT NULL,
  CONSTRAINT `comments_articles_comments` FOREIGN KEY (`article_id`) REFERENCES `articles` (`id`) ON DELETE CASCADE,
  CONSTRAINT `comments_users_comments` FOREIGN KEY (`author_id`) REFERENCES `users` (`id`) ON DELETE NO ACTION
);
-- set sequence for "comments" table
INSERT INTO sqlite_sequence (name, seq) VALUES ('comments', 8589934591);
-- create index "comment_article_id" to table: "comments"
CREATE INDEX `comment_article_id` ON `comments` (`article_id`);
-- create index "comment_author_id" to table: "comments"
CREATE INDEX `comment_author_id` ON `comments` (`author_id`);
-- create "users" table
CREATE TABLE `users` (
  `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
  `name` text NOT NULL,
  `email` text NOT NULL,
  `admin` bool NOT NULL DEFAULT (false),
  `banned` bool NOT NULL DEFAULT (false),
  `email_key` text NOT NULL,
  `oidc_issuer` text NULL,
  `oidc_subject` text NULL
);
-- set sequence for "users" table
INSERT INTO sqlite_sequence (name, seq) VALUES ('users', 12884901887);
-- create index "users_email_key_key" to table: "users"
CREATE UNIQUE INDEX `users_email_key_key` ON `users` (`email_key`);
-- create index "user_oidc_issuer_oidc_subject" to table: "users"
CREATE UNIQUE INDEX `user_oidc_issuer_oidc_subject` ON `users` (`oidc_issuer`, `oidc_subject`);
