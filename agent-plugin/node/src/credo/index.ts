import type { AgentContext, Module } from '@credo-ts/core'
import { DidCommModuleConfig } from '@credo-ts/didcomm'
import { Tracer, type Tags, type TracerOptions } from '../index.ts'
import { traceEvents } from './events.ts'
import type { Passages } from './passage.ts'
import { Pickups } from './pickups.ts'
import { TracedQueue } from './queue.ts'
import { traceReceiving } from './receiving.ts'
import { traceSending } from './sending.ts'
import type { CredoTagFacts, Tracing } from './tracing.ts'
import { checkTransports, transportWatcher } from './transports.ts'

export type { CredoTagFacts } from './tracing.ts'

export interface DidTraceModuleOptions extends TracerOptions {
  /**
   * Names and values of your own to find threads by, or a function that gives them for a message. They go to `target`
   * alone. The function can't be async.
   *
   * @example
   * tags: ({ connection }) => ({ ticket: connection?.metadata.get('support')?.ticket })
   */
  tags?: Tags | ((message: CredoTagFacts) => Tags | undefined)
  /** A tenant's name in reports. By default `<handler>/<contextCorrelationId>`. */
  tenantHandler?: (context: AgentContext) => string
}

/**
 * Traces a Credo agent, mediator or wallet.
 *
 * @example
 * modules: {
 *   didcomm: new DidCommModule(),
 *   didtrace: new DidTraceModule({ handler: 'faber', target: 'http://localhost:9700', decorate: 'all' }),
 * }
 */
export class DidTraceModule implements Module {
  /** The module's tracer, for `stats`, `flush` and `decorate`. */
  readonly tracer: Tracer
  private readonly options: DidTraceModuleOptions
  /** The agents that have their hooks. A wallet may shut its agent down and initialize it again. */
  private readonly hooked = new WeakMap<DidCommModuleConfig, { pickups: Pickups; queue: TracedQueue }>()

  constructor(options: DidTraceModuleOptions) {
    const { tenantHandler: _tenantHandler, ...tracerOptions } = { ...options }
    this.tracer = new Tracer(tracerOptions)
    this.options = options
  }

  register(): void {}

  async initialize(root: AgentContext): Promise<void> {
    if (!root.dependencyManager.isRegistered(DidCommModuleConfig)) {
      throw new Error(
        'didtrace: the agent has no DidCommModule, or has one from a second copy of @credo-ts/didcomm. ' +
          'Add it to `modules`, and check `npm ls @credo-ts/didcomm`.',
      )
    }
    const config = root.resolve(DidCommModuleConfig)
    if (this.hooked.has(config)) return
    const passages: Passages = new WeakMap()
    const tracing: Tracing = {
      root,
      tracer: this.tracer,
      passages,
      traceparents: new WeakMap(),
      details: this.options.details ?? false,
      reporterOf: (context) => ({ handler: this.handlerOf(context), ...tenantOf(context) }),
      watchTransports: transportWatcher(config, passages),
    }
    traceSending(tracing)
    const pickups = new Pickups(tracing)
    traceReceiving(tracing, pickups)
    traceEvents(tracing)
    const queue = new TracedQueue(tracing, config)
    tracing.watchTransports()
    this.hooked.set(config, { pickups, queue })
  }

  async onInitializeContext(context: AgentContext): Promise<void> {
    if (context.isRootAgentContext) checkTransports(context.resolve(DidCommModuleConfig))
  }

  shutdown(root?: AgentContext): Promise<void> {
    const isHooked = root?.dependencyManager.isRegistered(DidCommModuleConfig)
    const hooks = root && isHooked ? this.hooked.get(root.resolve(DidCommModuleConfig)) : undefined
    hooks?.pickups.endAll()
    hooks?.queue.reportDropped()
    return this.tracer.shutdown()
  }

  private handlerOf(context: AgentContext): string {
    const { handler, tenantHandler } = this.options
    if (context.isRootAgentContext) return handler
    const fallback = `${handler}/${context.contextCorrelationId}`
    try {
      return tenantHandler?.(context) || fallback
    } catch {
      // The operator's function must not fail a message.
      return fallback
    }
  }
}

/** Credo's tenants module names a tenant's context `tenant-<id>`. */
function tenantOf({ isRootAgentContext, contextCorrelationId }: AgentContext): { tenant?: string } {
  return isRootAgentContext ? {} : { tenant: contextCorrelationId.replace(/^tenant-/, '') }
}
