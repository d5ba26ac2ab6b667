/** A binary min-heap of items keyed by a number. Equal keys leave in the order that they came. */
export class MinHeap<T> {
  private readonly keys: number[] = [];
  private readonly orders: number[] = [];
  private readonly items: T[] = [];
  private pushed = 0;

  get size(): number {
    return this.items.length;
  }

  /** Infinity when empty. */
  get minKey(): number {
    return this.items.length > 0 ? (this.keys[0] ?? Infinity) : Infinity;
  }

  push(key: number, item: T): void {
    let at = this.items.length;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if ((this.keys[parent] ?? 0) <= key) break;
      this.move(parent, at);
      at = parent;
    }
    this.place(at, key, this.pushed++, item);
  }

  pop(): T | undefined {
    const top = this.items[0];
    const key = this.keys.pop() ?? 0;
    const order = this.orders.pop() ?? 0;
    const item = this.items.pop();
    const size = this.items.length;
    if (size === 0 || item === undefined) return top;
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && this.precedes(child + 1, this.keys[child] ?? 0, this.orders[child] ?? 0)) child++;
      if (!this.precedes(child, key, order)) break;
      this.move(child, at);
      at = child;
    }
    this.place(at, key, order, item);
    return top;
  }

  private precedes(at: number, key: number, order: number): boolean {
    const own = this.keys[at] ?? 0;
    return own < key || (own === key && (this.orders[at] ?? 0) < order);
  }

  private move(from: number, to: number): void {
    this.place(to, this.keys[from] ?? 0, this.orders[from] ?? 0, this.items[from] as T);
  }

  private place(at: number, key: number, order: number, item: T): void {
    this.keys[at] = key;
    this.orders[at] = order;
    this.items[at] = item;
  }
}
