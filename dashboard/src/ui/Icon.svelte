<script lang="ts" module>
  const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5Z'

  const paths = {
    ok: `${RING}M5.4 8.2l1.8 1.8 3.4-3.7`,
    error: 'M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4ZM6 6l4 4m0-4-4 4',
    pending: `${RING}M8 4.8V8l2.2 1.4`,
    stalled: 'M8 2 14.5 13.5h-13ZM8 6.6v2.8m0 2v.1',
    unconfirmed: `${RING}M6.3 6.4a1.75 1.75 0 1 1 2.6 1.5c-.6.3-.9.6-.9 1.2m0 2v.1`,
    note: `${RING}M8 7.5V11m0-5.9v.1`,
    search: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9Zm3.3 7.8 3.2 3.2',
    close: 'm4 4 8 8m0-8-8 8',
    check: 'm3.5 8.5 3 3 6-7',
    left: 'M10 3.5 5.5 8l4.5 4.5',
    right: 'M6 3.5 10.5 8 6 12.5',
    down: 'M8 3v10m-3.5-3.5L8 13l3.5-3.5',
    arrow: 'M3 8h10M9.5 4.5 13 8l-3.5 3.5',
    both: 'M2 5h12m-3-3 3 3-3 3M14 11H2m3-3-3 3 3 3',
    copy: 'M6 5.5h7.5v8H6ZM3 10.5v-8h7',
    download: 'M8 2.5v8m-3-3 3 3 3-3M3 13.5h10',
    upload: 'M8 10.5v-8m-3 3 3-3 3 3M3 13.5h10',
    pause: 'M5.5 3.5v9m5-9v9',
    play: 'M5 3.2v9.6L12.5 8Z',
    theme: `${RING}M8 2v12m2-11.5v11m2-9.7v8.4`,
    plus: 'M8 3v10M3 8h10',
    leave: 'M6.5 2.5H3v11h3.5M7 8h7m-2.5-2.5L14 8l-2.5 2.5',
    event: 'M8 3.5 12.5 8 8 12.5 3.5 8Z',
  }

  export type IconName = keyof typeof paths
</script>

<script lang="ts">
  const { name, size = 14 }: { name: IconName; size?: number } = $props()
</script>

<svg viewBox="0 0 16 16" width={size} height={size} aria-hidden="true"><path d={paths[name]} /></svg>

<style>
  svg {
    display: block;
    flex: none;
    fill: none;
    stroke: currentColor;
    stroke-width: 1.5;
    stroke-linecap: round;
    stroke-linejoin: round;
  }
</style>
