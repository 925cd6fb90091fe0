// Some reports name no message or thread that leads to their own. An alias is an id that is made from what they do name,
// and that the reports of their thread claim. It starts with a space, which no reported id does.

/** Shorter ids, such as a table's row numbers, may well be in use at two handlers. */
const LEAST_UNIQUE_LENGTH = 16

export function isAlias(id: string): boolean {
  return id.startsWith(' ')
}

/** The alias for one of a handler's own ids. Replicas that go by different names share it, unless the id is short. */
export function aliasFor(kind: string, handler: string | null, id: string): string {
  return id.length < LEAST_UNIQUE_LENGTH ? ` ${kind} ${id} at ${handler ?? ''}` : ` ${kind} ${id}`
}
