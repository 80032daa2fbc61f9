package exec

// quicksort is Bentley and McIlroy's, from "Engineering a Sort Function". It
// gathers the rows that equal the pivot, so it is fast on few distinct keys. It
// is also the algorithm that PostgreSQL uses, so tied rows that arrive in the
// same order leave in the same order as there.
type quicksort struct {
	compare func(a, b Row) int
	// check is asked now and then whether to stop.
	check func() error
}

// The sizes up to which a part is sorted by insertion, and has its pivot chosen from three rows rather than nine.
const (
	insertionSize = 6
	smallSize     = 40
)

func (q quicksort) sort(rows []Row) error {
	for len(rows) > insertionSize {
		if err := q.check(); err != nil || q.sorted(rows) {
			return err
		}
		less, greater := q.partition(rows)
		// Recursion on only the smaller part bounds the stack.
		if len(less) > len(greater) {
			less, greater = greater, less
		}
		if err := q.sort(less); err != nil {
			return err
		}
		rows = greater
	}
	for i := 1; i < len(rows); i++ {
		for j := i; j > 0 && q.compare(rows[j-1], rows[j]) > 0; j-- {
			rows[j-1], rows[j] = rows[j], rows[j-1]
		}
	}
	return nil
}

func (q quicksort) sorted(rows []Row) bool {
	for i := 1; i < len(rows); i++ {
		if q.compare(rows[i-1], rows[i]) > 0 {
			return false
		}
	}
	return true
}

func (q quicksort) median(rows []Row, a, b, c int) int {
	ab, bc := q.compare(rows[a], rows[b]), q.compare(rows[b], rows[c])
	if ab < 0 && bc < 0 || ab >= 0 && bc > 0 {
		return b
	}
	if (ab < 0) == (q.compare(rows[a], rows[c]) < 0) {
		return c
	}
	return a
}

func (q quicksort) pivot(rows []Row) int {
	n := len(rows)
	first, middle, last, step := 0, n/2, n-1, n/8
	if n == insertionSize+1 {
		return middle
	}
	if n > smallSize {
		first = q.median(rows, first, first+step, first+2*step)
		middle = q.median(rows, middle-step, middle, middle+step)
		last = q.median(rows, last-2*step, last-step, last)
	}
	return q.median(rows, first, middle, last)
}

// partition moves the rows that equal a pivot to the middle, and returns those on either side.
func (q quicksort) partition(rows []Row) (less, greater []Row) {
	swap := func(i, j int) { rows[i], rows[j] = rows[j], rows[i] }
	swap(0, q.pivot(rows))
	// The rows are: equal before head, less before low, unseen up to high, greater up to tail, and then equal.
	n := len(rows)
	head, low, high, tail := 1, 1, n-1, n-1
	for {
		for ; low <= high; low++ {
			if order := q.compare(rows[low], rows[0]); order > 0 {
				break
			} else if order == 0 {
				swap(head, low)
				head++
			}
		}
		for ; low <= high; high-- {
			if order := q.compare(rows[high], rows[0]); order < 0 {
				break
			} else if order == 0 {
				swap(high, tail)
				tail--
			}
		}
		if low > high {
			break
		}
		swap(low, high)
		low, high = low+1, high-1
	}
	for i, count := 0, min(head, low-head); i < count; i++ {
		swap(i, low-count+i)
	}
	for i, count := 0, min(tail-high, n-1-tail); i < count; i++ {
		swap(low+i, n-count+i)
	}
	return rows[:low-head], rows[n-(tail-high):]
}
