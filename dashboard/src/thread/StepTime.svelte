<script lang="ts">
  import type { Percentiles } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatDuration } from '../format/quantity.ts'

  const FEWEST_SAMPLES = 5
  const { ms, usual }: { ms: number | null; usual: Percentiles | null } = $props()
  const known = $derived(usual && usual.samples >= FEWEST_SAMPLES ? usual : null)
  const isSlow = $derived(known && ms !== null && ms > known.p95Ms && ms > 2 * known.p50Ms)
</script>

<strong class="clip number" class:ink={isSlow} data-tone="stalled">{isSlow ? 'Slow: ' : ''}{formatDuration(ms)}</strong>
{#if known}
  <span class="clip muted" title="Median of {counted(known.samples, 'thread')}; p95 is {formatDuration(known.p95Ms)}">
    usually {formatDuration(known.p50Ms)}
  </span>
{/if}

<style>
  span {
    font-size: 11px;
  }
</style>
