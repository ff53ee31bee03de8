# A full link: 64 local stations share all of B and W, in first halves only. Each program changes
# its station's block in every scan.
version: 1
stations:
  master: { cpu: A3A }
  local1: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local2: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local3: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local4: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local5: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local6: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local7: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local8: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local9: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local10: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local11: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local12: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local13: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local14: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local15: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local16: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local17: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local18: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local19: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local20: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local21: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local22: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local23: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local24: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local25: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local26: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local27: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local28: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local29: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local30: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local31: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local32: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local33: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local34: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local35: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local36: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local37: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local38: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local39: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local40: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local41: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local42: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local43: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local44: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local45: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local46: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local47: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local48: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local49: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local50: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local51: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local52: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local53: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local54: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local55: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local56: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local57: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local58: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local59: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local60: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local61: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local62: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local63: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
  local64: { cpu: A3A, program: melsecnet.ts, scanTime: 100ms }
networks:
  link:
    protocol: melsecnet
    master: master
    slaves:
      - { local: local1, sends: [B0..B3F, W0..W3F] }
      - { local: local2, sends: [B40..B7F, W40..W7F] }
      - { local: local3, sends: [B80..BBF, W80..WBF] }
      - { local: local4, sends: [BC0..BFF, WC0..WFF] }
      - { local: local5, sends: [B100..B13F, W100..W13F] }
      - { local: local6, sends: [B140..B17F, W140..W17F] }
      - { local: local7, sends: [B180..B1BF, W180..W1BF] }
      - { local: local8, sends: [B1C0..B1FF, W1C0..W1FF] }
      - { local: local9, sends: [B200..B23F, W200..W23F] }
      - { local: local10, sends: [B240..B27F, W240..W27F] }
      - { local: local11, sends: [B280..B2BF, W280..W2BF] }
      - { local: local12, sends: [B2C0..B2FF, W2C0..W2FF] }
      - { local: local13, sends: [B300..B33F, W300..W33F] }
      - { local: local14, sends: [B340..B37F, W340..W37F] }
      - { local: local15, sends: [B380..B3BF, W380..W3BF] }
      - { local: local16, sends: [B3C0..B3FF, W3C0..W3FF] }
      - { local: local17, sends: [B400..B43F, W400..W43F] }
      - { local: local18, sends: [B440..B47F, W440..W47F] }
      - { local: local19, sends: [B480..B4BF, W480..W4BF] }
      - { local: local20, sends: [B4C0..B4FF, W4C0..W4FF] }
      - { local: local21, sends: [B500..B53F, W500..W53F] }
      - { local: local22, sends: [B540..B57F, W540..W57F] }
      - { local: local23, sends: [B580..B5BF, W580..W5BF] }
      - { local: local24, sends: [B5C0..B5FF, W5C0..W5FF] }
      - { local: local25, sends: [B600..B63F, W600..W63F] }
      - { local: local26, sends: [B640..B67F, W640..W67F] }
      - { local: local27, sends: [B680..B6BF, W680..W6BF] }
      - { local: local28, sends: [B6C0..B6FF, W6C0..W6FF] }
      - { local: local29, sends: [B700..B73F, W700..W73F] }
      - { local: local30, sends: [B740..B77F, W740..W77F] }
      - { local: local31, sends: [B780..B7BF, W780..W7BF] }
      - { local: local32, sends: [B7C0..B7FF, W7C0..W7FF] }
      - { local: local33, sends: [B800..B83F, W800..W83F] }
      - { local: local34, sends: [B840..B87F, W840..W87F] }
      - { local: local35, sends: [B880..B8BF, W880..W8BF] }
      - { local: local36, sends: [B8C0..B8FF, W8C0..W8FF] }
      - { local: local37, sends: [B900..B93F, W900..W93F] }
      - { local: local38, sends: [B940..B97F, W940..W97F] }
      - { local: local39, sends: [B980..B9BF, W980..W9BF] }
      - { local: local40, sends: [B9C0..B9FF, W9C0..W9FF] }
      - { local: local41, sends: [BA00..BA3F, WA00..WA3F] }
      - { local: local42, sends: [BA40..BA7F, WA40..WA7F] }
      - { local: local43, sends: [BA80..BABF, WA80..WABF] }
      - { local: local44, sends: [BAC0..BAFF, WAC0..WAFF] }
      - { local: local45, sends: [BB00..BB3F, WB00..WB3F] }
      - { local: local46, sends: [BB40..BB7F, WB40..WB7F] }
      - { local: local47, sends: [BB80..BBBF, WB80..WBBF] }
      - { local: local48, sends: [BBC0..BBFF, WBC0..WBFF] }
      - { local: local49, sends: [BC00..BC3F, WC00..WC3F] }
      - { local: local50, sends: [BC40..BC7F, WC40..WC7F] }
      - { local: local51, sends: [BC80..BCBF, WC80..WCBF] }
      - { local: local52, sends: [BCC0..BCFF, WCC0..WCFF] }
      - { local: local53, sends: [BD00..BD3F, WD00..WD3F] }
      - { local: local54, sends: [BD40..BD7F, WD40..WD7F] }
      - { local: local55, sends: [BD80..BDBF, WD80..WDBF] }
      - { local: local56, sends: [BDC0..BDFF, WDC0..WDFF] }
      - { local: local57, sends: [BE00..BE3F, WE00..WE3F] }
      - { local: local58, sends: [BE40..BE7F, WE40..WE7F] }
      - { local: local59, sends: [BE80..BEBF, WE80..WEBF] }
      - { local: local60, sends: [BEC0..BEFF, WEC0..WEFF] }
      - { local: local61, sends: [BF00..BF3F, WF00..WF3F] }
      - { local: local62, sends: [BF40..BF7F, WF40..WF7F] }
      - { local: local63, sends: [BF80..BFBF, WF80..WFBF] }
      - { local: local64, sends: [BFC0..BFFF, WFC0..WFFF] }
tags:
  link-scan-ms: master/D9209
  first-at-last: local64/W0
  last-at-first: local1/WFFF
