/** A server takes about 128 kB in one parameter, which is room for this many keys or times. */
export const KEYS_PER_QUERY = 4000

export function chunks<Item>(items: readonly Item[], size = KEYS_PER_QUERY): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  )
}

/** Splits ids so that each list fits in one parameter. */
export function idChunks(ids: Iterable<string>): string[][] {
  const lists: string[][] = []
  let room = 0
  for (const id of ids) {
    const size = Buffer.byteLength(id) + 3
    if (size > room) {
      lists.push([])
      room = 40_000
    }
    lists.at(-1)?.push(id)
    room -= size
  }
  return lists
}
