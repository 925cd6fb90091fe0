import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
import type { Entry } from './timeline.ts'

/** More could not be told apart; the rest share the last lane. */
export const MAX_LANES = 16

/** An agent that reported, or a party that is only known by its role, or not even that. */
export interface Actor {
  key: string
  name: string
  traced: boolean
}

export interface Lane extends Actor {
  about: string
}

export interface Lanes {
  all: Lane[]
  indexOf(actor: Actor): number
}

function handlerActor(handler: string): Actor {
  return { key: `handler:${handler}`, name: handler, traced: true }
}

function partyActor(thread: Thread, handler: string | null, role: string | null): Actor {
  const known = handler ?? thread.parties.find((party) => party.role === role)?.handler
  return known ? handlerActor(known) : { key: `role:${role ?? ''}`, name: role ?? 'Other party', traced: false }
}

/** Everyone that an entry touches, in the order of its route. */
export function actorsOf(entry: Entry): Actor[] {
  const { thread } = entry
  if (entry.kind === 'event') return [handlerActor(entry.event.handler)]
  if (entry.kind === 'owed') return [partyActor(thread, entry.party.handler, entry.party.role)]
  const { fromRole, toRole } = entry.message
  if (entry.kind === 'inferred') return [partyActor(thread, null, fromRole), partyActor(thread, null, toRole)]
  const { from, to, hops } = entry.message
  return [
    ...(hops[0]?.kind === 'send' ? [] : [partyActor(thread, from, fromRole)]),
    ...hops.map((hop) => handlerActor(hop.handler)),
    ...(hops.at(-1)?.kind === 'receive' ? [] : [partyActor(thread, to, toRole)]),
  ]
}

/** Mediators go between the first party and the others, so that most messages are one straight line. */
export function lanesOf(entries: Entry[]): Lanes {
  const actors = new Map<string, Actor>()
  const mediators = new Set<string>()
  for (const entry of entries) {
    for (const actor of actorsOf(entry)) actors.set(actor.key, actor)
    if (entry.kind !== 'message') continue
    for (const { hop } of entry.hops) if (hop.kind === 'forward') mediators.add(handlerActor(hop.handler).key)
  }
  const parties = [...new Set(entries.map(({ thread }) => thread))].flatMap((thread) => thread.parties)
  const seen = [...actors.values()]
  const [first, ...others] = seen.filter(({ key }) => !mediators.has(key))
  const ordered = [...(first ? [first] : []), ...seen.filter(({ key }) => mediators.has(key)), ...others]
  const own = ordered.length > MAX_LANES ? ordered.slice(0, MAX_LANES - 1) : ordered

  const all = own.map((actor): Lane => {
    if (!actor.traced) return { ...actor, about: 'sent no reports' }
    const roles = parties.filter(({ handler }) => handler === actor.name).map(({ role }) => role)
    return { ...actor, about: [...new Set(roles), ...(mediators.has(actor.key) ? ['mediator'] : [])].join(', ') }
  })
  if (own.length < ordered.length) {
    all.push({ key: 'rest', name: `${ordered.length - own.length} more`, traced: true, about: 'share this lane' })
  }
  const indexes = new Map(all.map(({ key }, index) => [key, index]))
  return { all, indexOf: ({ key }) => indexes.get(key) ?? all.length - 1 }
}
