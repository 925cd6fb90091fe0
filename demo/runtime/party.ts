import { EventEmitter } from 'node:events'
import {
  Agent,
  ConsoleLogger,
  InjectionSymbols,
  Kms,
  LogLevel,
  W3cCredentialsModule,
  W3cCredentialsModuleConfig,
  type AgentDependencies,
  type Module,
} from '@credo-ts/core'
import {
  DidCommAutoAcceptCredential,
  DidCommAutoAcceptProof,
  DidCommCredentialV2Protocol,
  DidCommDifPresentationExchangeProofFormatService,
  DidCommHttpOutboundTransport,
  DidCommJsonLdCredentialFormatService,
  DidCommModule,
  DidCommProofV2Protocol,
  DidCommWsOutboundTransport,
  type DidCommModuleConfigOptions,
} from '@credo-ts/didcomm'
import { WebSocket } from 'ws'
import { DidTraceModule, type DidTraceModuleOptions } from '../../agent-plugin/node/src/credo/index.ts'
import type { Tracer } from '../../agent-plugin/node/src/index.ts'
import { LoopbackInbound } from './inbound.ts'
import { MemoryKeys } from './keys.ts'
import { nameLoopbackPort, onLoopback } from './loopback.ts'
import { MemoryRecords } from './records.ts'

export interface PartyOptions {
  name: string
  /** Without it, the agent has no plugin. */
  trace?: Omit<DidTraceModuleOptions, 'handler'>
  /** The plugin from somewhere other than its source, such as a build. */
  Plugin?: typeof DidTraceModule
  /** The endpoints that it gives out, in order. A wallet has none. HTTP alone by default. */
  schemes?: ('http' | 'ws')[]
  /** The host name in its endpoints, such as `relay.example`, in place of its loopback address and port. */
  host?: string
  /** It answers no credential offer or proof request until told to, as a person's wallet would. */
  asksFirst?: boolean
  didcomm?: Omit<DidCommModuleConfigOptions, 'credentials' | 'proofs'>
  modules?: Record<string, Module>
  /** Replicas of one agent are given the same. */
  wallet?: Wallet
}

export interface Wallet {
  keys: MemoryKeys
  records: MemoryRecords
}

export function newWallet(): Wallet {
  return { keys: new MemoryKeys(), records: new MemoryRecords() }
}

type Protocols = {
  credentials: { credentialProtocols: [DidCommCredentialV2Protocol<[DidCommJsonLdCredentialFormatService]>] }
  proofs: { proofProtocols: [DidCommProofV2Protocol<[DidCommDifPresentationExchangeProofFormatService]>] }
}

/** A real Credo agent, with real encryption, that keeps everything in memory and talks only to loopback. */
export interface Party {
  name: string
  agent: Agent<{ didcomm: DidCommModule<Protocols> }>
  tracer: Tracer | undefined
  inbound: LoopbackInbound
  /** Also sends the reports that wait. */
  stop(): Promise<void>
}

/** The contexts that Credo bundles. Its loader would fetch any other from the internet. */
const OFFLINE_DOCUMENTS = [
  'did:key:',
  'https://www.w3.org/2018/credentials/v1',
  'https://www.w3.org/ns/did/v1',
  'https://w3id.org/did/v1',
  'https://w3id.org/security/v',
  'https://w3id.org/security/suites/ed25519-2018/v1',
  'https://w3id.org/security/suites/x25519-2019/v1',
  'https://identity.foundation/presentation-exchange/submission/v1',
]

const dependencies: AgentDependencies = {
  // Only backups and AnonCreds tails use files.
  FileSystem: Object as unknown as AgentDependencies['FileSystem'],
  EventEmitterClass: EventEmitter,
  fetch: async (url, init) => fetch(onLoopback(url), init),
  WebSocketClass: class extends WebSocket {
    constructor(url: string) {
      super(onLoopback(url))
    }
  } as typeof WebSocket,
}

function offlineCredentials(): W3cCredentialsModule {
  return new W3cCredentialsModule({
    documentLoader(context) {
      const load = new W3cCredentialsModuleConfig().documentLoader(context)
      return async (url) => {
        if (!OFFLINE_DOCUMENTS.some((prefix) => url.startsWith(prefix))) throw new Error(`${url} is not bundled`)
        return load(url)
      }
    },
  })
}

/** It accepts every connection, mediation, credential and proof. Set `CREDO_LOG=1` to see Credo's errors. */
export async function startParty(options: PartyOptions): Promise<Party> {
  const { name, trace, Plugin = DidTraceModule, schemes = ['http'], host, asksFirst, didcomm, modules } = options
  const { keys, records } = options.wallet ?? newWallet()
  const didtrace = trace && new Plugin({ handler: name, ...trace })
  const inbound = new LoopbackInbound()
  const port = schemes.length > 0 ? await inbound.listen() : undefined
  const agent = new Agent({
    config: {
      allowInsecureHttpUrls: true,
      logger: new ConsoleLogger(process.env.CREDO_LOG ? LogLevel.error : LogLevel.off),
    },
    dependencies,
    modules: {
      kms: new Kms.KeyManagementModule({ backends: [keys] }),
      records: {
        register: (manager) => manager.registerInstance(InjectionSymbols.StorageService, records),
      } satisfies Module,
      w3cCredentials: offlineCredentials(),
      didcomm: new DidCommModule({
        endpoints: schemes.map((scheme) => `${scheme}://${host ?? `127.0.0.1:${port}`}`),
        transports: {
          inbound: port ? [inbound] : [],
          outbound: [new DidCommHttpOutboundTransport(), new DidCommWsOutboundTransport()],
        },
        connections: { autoAcceptConnections: true },
        mediator: { autoAcceptMediationRequests: true },
        credentials: {
          autoAcceptCredentials: DidCommAutoAcceptCredential[asksFirst ? 'ContentApproved' : 'Always'],
          credentialProtocols: [
            new DidCommCredentialV2Protocol({ credentialFormats: [new DidCommJsonLdCredentialFormatService()] }),
          ],
        },
        proofs: {
          autoAcceptProofs: DidCommAutoAcceptProof[asksFirst ? 'ContentApproved' : 'Always'],
          proofProtocols: [
            new DidCommProofV2Protocol({ proofFormats: [new DidCommDifPresentationExchangeProofFormatService()] }),
          ],
        },
        ...didcomm,
      }),
      ...(didtrace && { didtrace }),
      ...modules,
    },
  }) as unknown as Party['agent']
  try {
    await agent.initialize()
  } catch (error) {
    await inbound.stop()
    throw error
  }
  const dropName = host && port ? nameLoopbackPort(host, port) : undefined
  async function stop(): Promise<void> {
    if (agent.isInitialized) await agent.shutdown()
    dropName?.()
  }
  return { name, agent, tracer: didtrace?.tracer, inbound, stop }
}
