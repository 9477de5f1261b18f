export function btoa(text: string): string {
  return `injected btoa of ${text}`;
}
