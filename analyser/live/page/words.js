const chinese = {
  "RF off and stop": "关断射频并停止",
  "RF is off": "射频已关断",
  "RF is ON": "射频已开启",
  "RF state unknown": "射频状态未知",
  "RF is not controlled from here": "射频不受本页控制",
  "RF MAY STILL BE ON": "射频可能仍未关断",
  "The link to analyser is lost. Nothing here is current; check the generator by hand.":
    "与 analyser 的连接已断开。页面内容不是实时的，请手动检查信号发生器。",
  Pause: "暂停",
  Resume: "继续",
  Done: "完成",
  Yes: "是",
  No: "否",
  "Sound input": "音频输入",
  Camera: "摄像头",
  Channel: "声道",
  none: "无",
  simulator: "模拟器",
  "Another address…": "其他地址…",
  "The input's address": "输入的地址",
  Input: "输入",
  Margin: "余量",
  "1. Take the reference (tone on)": "1. 测量参考电平（调制开）",
  "2. Learn the clean set (tone off)": "2. 记录无骚扰状态（调制关）",
  "3. Start the sweep": "3. 开始扫频",
  "Working…": "正在处理…",
  Reference: "参考电平",
  learnt: "已记录无骚扰状态",
  Sound: "声音",
  Picture: "图像",
  "S/I": "信号干扰比",
  Criterion: "判据",
  Visibility: "可见度",
  "Drag a corner to use another pattern.": "使用其他测试图时，可拖动四角。",
  "Find the bars": "查找彩条",
  Report: "报告",
  Limit: "限值",
  points: "点",
  "passed at the limit": "限值下合格",
  "failed at the limit": "限值下不合格",
  threshold: "抗扰度电平",
  pass: "合格",
  fail: "不合格",
  invalid: "无效",
  "no signal": "无信号",
  waiting: "等待中",
  interference: "干扰声",
  pattern: "干扰图形",
  noise: "噪波",
  luminance: "亮度损伤",
  colour: "彩色损伤",
  sync: "同步失控",
  blocking: "块效应",
  freeze: "图像冻结",
  "no-picture": "无图像",
};

export let language = localStorage.language ?? (navigator.language.startsWith("zh") ? "zh" : "en");

export const say = (text) => (language === "zh" && chinese[text]) || text;

export function showLanguage(chosen = language) {
  language = localStorage.language = chosen;
  document.documentElement.lang = language === "zh" ? "zh-Hans" : "en";
  for (const element of document.querySelectorAll("[data-say]")) {
    element.dataset.say ||= element.textContent;
    element.textContent = say(element.dataset.say);
  }
}
