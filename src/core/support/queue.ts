/** A first-in, first-out queue on a ring: unlike Array.shift, it stays O(1) at any length. */
export class Queue<T> {
  private ring = new Array<T | undefined>(8).fill(undefined);
  private head = 0;
  length = 0;

  push(item: T): void {
    if (this.length === this.ring.length) {
      const items: (T | undefined)[] = this.toArray();
      this.ring = items.concat(new Array<undefined>(items.length).fill(undefined));
      this.head = 0;
    }
    this.ring[(this.head + this.length++) & (this.ring.length - 1)] = item;
  }

  peek(): T | undefined {
    return this.ring[this.head];
  }

  /** The item that has `index` others before it. */
  at(index: number): T | undefined {
    return this.ring[(this.head + index) & (this.ring.length - 1)];
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.ring[this.head];
    this.ring[this.head] = undefined;
    this.head = (this.head + 1) & (this.ring.length - 1);
    this.length--;
    return item;
  }

  toArray(): T[] {
    return Array.from({ length: this.length }, (_, i) => this.at(i) as T);
  }

  /** Empties the queue and returns what it held. */
  drain(): T[] {
    const items = this.toArray();
    this.ring = new Array<T | undefined>(8).fill(undefined);
    this.head = this.length = 0;
    return items;
  }
}
