<script lang="ts">
  import type { Agent } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatCount, formatDuration } from '../format/quantity.ts'
  import Name from '../ui/Name.svelte'
  import { isMediator } from './drawn.ts'
  import { agentHref, nameOf, type Crowd } from './links.ts'

  const { agent, crowd }: { agent: Agent; crowd: Crowd } = $props()
  const { handler, isGroup, members, threads, errors, queued, queueing, lastToReport } = $derived(agent)
</script>

<a
  class="node"
  class:mediator={isMediator(agent)}
  class:many={isGroup}
  href={agentHref(agent, crowd)}
  title="{nameOf(handler, crowd)}: last to report on {counted(lastToReport, 'message')}"
>
  <strong class="clip"><Name name={nameOf(handler, crowd)} /></strong>
  <span class="clip muted">
    {isGroup ? counted(members, 'agent') : isMediator(agent) ? 'mediator' : counted(threads, 'thread')}
    {#if errors}· <span class="ink" data-tone="error">{counted(errors, 'error')}</span>
    {:else if queued}· <span class="ink" data-tone="stalled">{formatCount(queued)} queued</span>
    {:else if queueing}· queue {formatDuration(queueing.p50Ms)}{/if}
  </span>
</a>

<style>
  a.mediator {
    border-color: var(--handling);
    background: var(--accent-wash);
  }
</style>
