package clients

import (
	"errors"
	"strings"
	"testing"
	"time"

	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"
)

type firstBook struct {
	ID       uint
	WriterID uint
	Title    string `gorm:"size:40"`
}

func (firstBook) TableName() string { return "books" }

type Writer struct {
	gorm.Model
	Email string `gorm:"size:80;not null;unique"`
	Books []Book `gorm:"constraint:OnDelete:CASCADE"`
}

type Book struct {
	ID        uint
	WriterID  uint    `gorm:"index"`
	Title     string  `gorm:"size:200;not null;comment:as printed"`
	Price     float64 `gorm:"type:numeric(8,2);default:1.5;check:price >= 0"`
	Published *time.Time
	Topics    []Topic `gorm:"many2many:book_topics"`
}

type Topic struct {
	Name string `gorm:"primaryKey"`
}

func TestGORM(t *testing.T) {
	db, err := gorm.Open(postgres.New(postgres.Config{Conn: open(t, "pgx", newDatabase(t))}), &gorm.Config{TranslateError: true, Logger: logger.Discard})
	must(t, err)
	must(t, db.AutoMigrate(&firstBook{}))
	must(t, db.AutoMigrate(&Writer{}, &Book{}))

	must(t, db.Transaction(func(outer *gorm.DB) error {
		must(t, outer.Create(&Writer{Email: email, Books: []Book{{Title: "first", Topics: []Topic{{"sea"}, {"sky"}}}, {Title: "second", Price: 9}}}).Error)
		err := outer.Transaction(func(inner *gorm.DB) error { return inner.Create(&Writer{Email: email}).Error })
		expect(t, errors.Is(err, gorm.ErrDuplicatedKey), true)
		return outer.Clauses(clause.OnConflict{DoNothing: true}).Create(&Topic{"sea"}).Error
	}))
	var writer Writer
	must(t, db.Preload("Books", "price < ?", 5).Preload("Books.Topics").Clauses(clause.Locking{Strength: "UPDATE"}).First(&writer, "email = ?", email).Error)
	expect(t, []int{len(writer.Books), len(writer.Books[0].Topics)}, []int{1, 2})
	expect(t, writer.Books[0].Price, 1.5)

	var changes []string
	must(t, db.Callback().Raw().After("gorm:raw").Register("record", func(tx *gorm.DB) {
		if sql := tx.Statement.SQL.String(); !strings.HasPrefix(sql, "SELECT") {
			changes = append(changes, sql)
		}
	}))
	must(t, db.AutoMigrate(&Writer{}, &Book{}))
	expect(t, changes, nil)
}
