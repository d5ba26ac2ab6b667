/** A value that has to be there. `what` names it in the error if it is not. */
export function present<T>(value: T | null | undefined, what: string): T {
  if (value === undefined || value === null) throw new Error(`${what} is missing`);
  return value;
}

/** The item at an index that a list has to have. A negative index counts from the end. */
export function itemAt<T>(list: readonly T[], index: number): T {
  const item = list.at(index);
  if (item === undefined) throw new Error(`a list of ${list.length} has no item ${index}`);
  return item;
}
