import { DIDCOMM_PREFIX, fold, type TypeUri } from '../type-uri.ts'
import { builtInProtocols, coreProtocols } from './built-in.ts'
import type { ProtocolDefinition } from './definition.ts'
import { compileProtocol, type Protocol } from './protocol.ts'

export interface Catalogue {
  find(type: TypeUri): Protocol | undefined
  /** The name that threads of this type's protocol go by, whether or not the protocol is known. */
  nameOf(type: TypeUri): string
  /** Whether threads of a known protocol go by this name. */
  has(name: string): boolean
  /** The messages of a thread's `protocol` in the order of a normal run, without problem reports; `null` if unknown. */
  stepsOf(name: string, version: string): ProtocolStep[] | null
}

export interface ProtocolStep {
  name: string
  /** The sender's role; `null` for either party. */
  from: string | null
  starts: boolean
  ends: boolean
  /** A run can reach an end without this message. */
  optional: boolean
}

const builtIn = builtInProtocols.map(compileProtocol)
const communityFamilies = familiesOf(builtIn)
const coreFamilies = familiesOf(builtIn.filter(({ definition }) => coreProtocols.includes(definition)))

/** The built-in protocols and the operator's own. One of theirs replaces a built-in one with the same type URIs. */
export function createCatalogue(own: ProtocolDefinition[]): Catalogue {
  const protocols = [...builtIn, ...own.map(compileProtocol)]
  const byKey = new Map(protocols.flatMap((protocol) => protocol.keys.map((key) => [key, protocol] as const)))
  const names = new Map(
    protocols.map((protocol) => [protocol, publicName(protocol.prefix, protocol.definition.name, coreFamilies)]),
  )
  return {
    find: (type) => byKey.get(type.protocolKey),
    nameOf(type) {
      const protocol = byKey.get(type.protocolKey)
      return (protocol && names.get(protocol)) ?? publicName(type.prefix, type.family, communityFamilies)
    },
    has: (name) => [...names.values()].includes(name),
    stepsOf(name, version) {
      const hasMajor = ({ definition }: Protocol): boolean =>
        definition.versions.some((known) => parseInt(known) === parseInt(version))
      const protocol = protocols.findLast((each) => names.get(each) === name && hasMajor(each))
      return protocol ? describeSteps(protocol) : null
    },
  }
}

function familiesOf(protocols: Protocol[]): Set<string> {
  return new Set(protocols.flatMap((protocol) => [...protocol.families]))
}

/** A third party's protocol keeps its prefix where its bare name would pass for one of the community's. */
function publicName(prefix: string, family: string, reserved: Set<string>): string {
  return prefix !== DIDCOMM_PREFIX && reserved.has(fold(family)) ? prefix + family : family
}

function describeSteps({ start, steps }: Protocol): ProtocolStep[] {
  const run = steps.filter((step) => !step.isProblem)
  const ends = run.filter((step) => step.ends)
  return run.map((step) => ({
    name: step.name,
    from: step.from,
    starts: start.next.includes(step),
    ends: step.ends,
    optional: !ends.every((end) => end === step || start.ways[end.index]?.proved.includes(step)),
  }))
}
