import { canonicalPrefix, DIDCOMM_PREFIX, fold, isProblemReportName, protocolKey } from '../type-uri.ts'
import type { MessageDefinition, ProtocolDefinition } from './definition.ts'

/** One message of a protocol, with what its definition implies worked out. */
export interface Step {
  name: string
  /** The message's place in the definition. */
  index: number
  from: string | null
  to: string | null
  ends: boolean
  optional: boolean
  isProblem: boolean
  states: Map<string, string>
  resendCodes: string[]
  /** The steps that may come straight after this one. */
  next: Step[]
  /** How to reach each step from here, by its index; `undefined` where there is no way. */
  ways: (Way | undefined)[]
}

export interface Way {
  /** The fewest messages that must come in between. */
  skipped: number
  /** The steps that come in between whichever way is taken. */
  proved: Step[]
  /** The run is not complete until the step arrives. */
  required: boolean
}

export interface Protocol {
  definition: ProtocolDefinition
  prefix: string
  /** The `protocolKey` of each of the protocol's names and major versions. */
  keys: string[]
  /** The protocol's name and aliases, folded. */
  families: Set<string>
  sharesThreadWith: Set<string>
  /** The state before any message. */
  start: Step
  steps: Step[]
  /** The steps, by folded name or alias. */
  stepsByName: Map<string, Step>
  /** The role that several parties play, if any. */
  sharedRole: string | null
  hasStates: boolean
}

export function compileProtocol(definition: ProtocolDefinition): Protocol {
  const { roles } = definition
  const messages = Object.entries(definition.messages)
  const steps = messages.map(([name, message], index) => createStep(name, index, message, roles))
  const start = createStep('', -1, { ends: true }, roles)
  const stepsByName = new Map<string, Step>()
  for (const step of steps) {
    const { aliases = [], after = [], starts } = definition.messages[step.name] ?? {}
    for (const name of [step.name, ...aliases]) stepsByName.set(fold(name), step)
    if (step.isProblem) continue
    if (starts) start.next.push(step)
    for (const earlier of steps) if (after.includes(earlier.name)) earlier.next.push(step)
  }
  for (const from of [start, ...steps]) from.ways = steps.map((to) => findWay(from, to))

  const prefix = canonicalPrefix(definition.prefix ?? DIDCOMM_PREFIX)
  const families = new Set([definition.name, ...(definition.aliases ?? [])].map(fold))
  const majors = new Set(definition.versions.map((version) => parseInt(version)))
  return {
    definition,
    prefix,
    keys: [...families].flatMap((family) => [...majors].map((major) => protocolKey(prefix, family, major))),
    families,
    sharesThreadWith: new Set(definition.sharesThreadWith?.map(fold)),
    start,
    steps,
    stepsByName,
    sharedRole: roles.find((role, index) => roles.indexOf(role) !== index) ?? null,
    hasStates: steps.some((step) => step.states.size > 0),
  }
}

function createStep(name: string, index: number, message: MessageDefinition, roles: string[]): Step {
  const from = message.from ?? null
  return {
    name,
    index,
    from,
    to: message.to ?? (from === null ? null : (roles.find((role) => role !== from) ?? null)),
    ends: message.ends ?? false,
    optional: message.optional ?? false,
    isProblem: isProblemReportName(name),
    states: new Map(Object.entries(message.states ?? {})),
    resendCodes: message.resendCodes ?? [],
    next: [],
    ways: [],
  }
}

function findWay(from: Step, to: Step): Way | undefined {
  const between = shortestPath(from, to, null)
  if (!between) return undefined
  const before = between.at(-1) ?? from
  return {
    skipped: between.length,
    proved: between.filter((step) => !shortestPath(from, to, step)),
    required: !to.optional || !before.ends || before.index < 0,
  }
}

/** The steps strictly between two others. */
function shortestPath(from: Step, to: Step, avoided: Step | null): Step[] | undefined {
  const paths = new Map<Step, Step[]>([[from, []]])
  for (const [step, path] of paths) {
    if (step.next.includes(to)) return path
    for (const next of step.next) if (next !== avoided && !paths.has(next)) paths.set(next, [...path, next])
  }
  return undefined
}
