/** One process of a handler. `instance` is missing where its reports name none. */
export interface Replica {
  handler: string
  instance?: string | null | undefined
}

/** Such as `issuer (pod-b)`. */
export function replicaName({ handler, instance }: Replica): string {
  return instance ? `${handler} (${instance})` : handler
}

/** What to add to a replica's times, from a thread's `clockOffsetsMs`. */
export function clockOffsetOf(offsetsMs: Record<string, number>, replica: Replica): number {
  const name = [replicaName(replica), replica.handler].find((each) => Object.hasOwn(offsetsMs, each))
  return name === undefined ? 0 : (offsetsMs[name] ?? 0)
}
