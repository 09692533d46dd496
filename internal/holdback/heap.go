package holdback

// ranked is an item of a heap. It stands in one heap at most.
type ranked[T any] interface {
	before(other T) bool // breaks a tie between keys
	place() *int32       // where the heap keeps the item's index
}

type keyed[T any] struct {
	key  uint64
	item T
}

// heap has its least key first. The order is total, so what comes out does not
// depend on the order of pushes, and a restored queue goes on the same way.
// Unlike container/heap it keeps keys beside each other and does not allocate.
type heap[T ranked[T]] []keyed[T]

func (h *heap[T]) push(key uint64, item T) {
	*h = append(*h, keyed[T]{})
	h.settle(len(*h)-1, keyed[T]{key, item})
}

func (h *heap[T]) remove(item T) {
	i, last := int(*item.place()), len(*h)-1
	moved := (*h)[last]
	(*h)[last] = keyed[T]{}
	if *h = (*h)[:last]; i < last {
		h.settle(i, moved)
	}
}

func (h *heap[T]) pop() T {
	item := (*h)[0].item
	h.remove(item)
	return item
}

func (h heap[T]) rekey(key uint64, item T) {
	h.settle(int(*item.place()), keyed[T]{key, item})
}

// settle fills the vacant place i, moving others until k has its own.
func (h heap[T]) settle(i int, k keyed[T]) {
	for parent := (i - 1) / 2; i > 0 && less(k, h[parent]); parent = (i - 1) / 2 {
		h.set(i, h[parent])
		i = parent
	}
	for child := 2*i + 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && less(h[child+1], h[child]) {
			child++
		}
		if !less(h[child], k) {
			break
		}
		h.set(i, h[child])
		i = child
	}
	h.set(i, k)
}

func (h heap[T]) set(i int, k keyed[T]) {
	h[i] = k
	*k.item.place() = int32(i)
}

func less[T ranked[T]](a, b keyed[T]) bool {
	return a.key < b.key || a.key == b.key && a.item.before(b.item)
}
