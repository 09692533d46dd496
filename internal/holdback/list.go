package holdback

import "iter"

// links is embedded in an item of a list. It stands in one list at most.
type links[T any] struct{ prev, next *T }

func (l *links[T]) linked() *links[T] { return l }

// list keeps items in the order of their pushes. Unlike container/list it
// does not allocate.
type list[T any, P interface {
	*T
	linked() *links[T]
}] struct {
	first, last *T
	size        int
}

func (l *list[T, P]) push(item *T) {
	*P(item).linked() = links[T]{prev: l.last}
	if l.last == nil {
		l.first = item
	} else {
		P(l.last).linked().next = item
	}
	l.last = item
	l.size++
}

func (l *list[T, P]) remove(item *T) {
	at := P(item).linked()
	if at.prev == nil {
		l.first = at.next
	} else {
		P(at.prev).linked().next = at.next
	}
	if at.next == nil {
		l.last = at.prev
	} else {
		P(at.next).linked().prev = at.prev
	}
	*at = links[T]{}
	l.size--
}

func (l *list[T, P]) all() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for item := l.first; item != nil && yield(item); {
			item = P(item).linked().next
		}
	}
}
