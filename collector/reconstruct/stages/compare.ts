export function compareText(a: string | null, b: string | null): number {
  if (a === b) return 0
  return a === null || (b !== null && a < b) ? -1 : 1
}

/** Unknown times come last. */
export function compareTimes(a: number, b: number): number {
  return a - b || Number(Number.isNaN(a)) - Number(Number.isNaN(b))
}

/** Most lists here are short and already in order, and `Array.sort` is slow to start. */
export function sortInPlace<T>(items: T[], compare: (a: T, b: T) => number): void {
  if (items.length > 12) return void items.sort(compare)
  for (let next = 1; next < items.length; next++) {
    const item = items[next] as T
    let place = next
    for (; place > 0 && compare(items[place - 1] as T, item) > 0; place--) items[place] = items[place - 1] as T
    items[place] = item
  }
}
