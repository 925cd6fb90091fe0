<script lang="ts">
  import { counted, formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { windowHref } from '../shell/time-window.ts'
  import Icon from '../ui/Icon.svelte'
  import type { Peer } from './peers.ts'

  const { peer }: { peer: Peer } = $props()
  const { endpoint, threads, answered, failed, reply, condition } = $derived(peer)
  const tone = $derived(({ silent: 'error', unanswered: 'stalled', failing: '', healthy: '' } as const)[condition])
</script>

<a class="node peer {condition}" data-tone={tone} href={windowHref('/', { endpoint })} title={endpoint}>
  <span class="row title">
    {#if tone}<span class="ink"><Icon name="stalled" /></span>{/if}
    <strong class="endpoint">{endpoint}</strong>
  </span>
  <span class="clip muted">
    {counted(threads, 'thread')} · <span class:ink={tone}>{formatShare(answered, threads)} answered</span>
  </span>
  <span class="clip muted">
    {#if condition === 'silent'}<strong class="ink">Silent</strong> ·{/if}
    {reply ? `reply in ${formatDuration(reply.p50Ms)}` : 'no reply timed'} ·
    <span class="ink" data-tone={failed ? 'error' : ''}>{formatCount(failed)} failed</span>
  </span>
</a>

<style>
  .title {
    justify-content: center;
    gap: 5px;
    font-size: inherit;
  }

  .endpoint {
    line-height: 18px;
    word-break: break-all;
  }

  a:is(.silent, .unanswered) {
    border-color: var(--fill);
    background: var(--wash);
  }

  a.silent {
    border-width: 2px;
    box-shadow: 0 0 0 4px color-mix(in srgb, var(--fill) 18%, transparent);
  }
</style>
