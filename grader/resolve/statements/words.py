"""Regular expressions for the words that statements use for limits and points, in many languages.

All are matched case-insensitively. A language that is missing here often still works: "2 s, 256 MB"
and a numbered table of points are recognised without any label.
"""

# ruff: noqa: RUF001

SECONDS = (
    r"s|secs?|seconde?s?|second[io]|secund\w*|sekun\w*|sek|seg|segundos?|saniy\w*|san|soniya|detik"
    r"|giây|másodperc\w*|mp|с|сек|секунд\w*|δευτερ\w*|ثانیه|ثانية|שני\w*|წამ\w*|վայրկ\w*|วินาที|秒|초"
)
MILLISECONDS = r"ms|msecs?|mill?i-?se[ckg]\w*|мс|мил+[иі]секунд\w*|毫秒|ミリ秒"
KIBIBYTES = r"ki?b|k(?:ilo|ibi)?b[ya]\w+|ki?б|ки?б|килобайт\w*"
MEBIBYTES = (
    r"mi?b|mi?o|m(?:ega|ebi)? ?(?:b[ya]\w+|octe\w+)|m|м[иі]?б|м(?:ега|еби)?байт\w*|مگابایت|兆"
)
GIBIBYTES = r"gi?b|gi?o|g(?:iga|ibi)? ?(?:b[ya]\w+|octe\w+)|g|г[иі]?б|г(?:ига|иби)?байт\w*"

TIME = (
    r"tim[ep]|tiempo|temp[os]|zeit|[cč]z?as|vr(?:ij)?em|zaman|vaxt|vaqt|süre|idő|waktu|thời gian"
    r"|\btid|aika|laik|\baeg|\bcpu|\btl\b|врем|\bчас|уақыт|χρόν|زمان|时间|時間|时限|時限|시간|เวลา"
)
MEMORY = (
    r"m[eé]m[oó]|speicher|pami[eę]|pam[eěä][tť]|yaddaş|xotira|bellek|hafıza|bộ nhớ|minne|muisti"
    r"|geheugen|atmi[nņ]|mälu|\bram\b|\bml\b|пам.?ят|памет|мемор|жады|μνήμ|حافظه"
    r"|内存|空间|記憶體|空間|メモリ|메모리|หน่วยความจำ"
)
LIMIT = (
    r"l[ií]mit|ma[xk]s?[ií]m|\bmax\b|ograni[cč]|omejit|s[ıi]n[ıi]r|korlát|batas|giới hạn|gräns|raja"
    r"|dostępn|disponib|огранич|обмеж|л[иі]мит|όριο|محدودیت|限|制約|제한"
)
# Things other than memory that a statement gives a size for: the stack, the source and the output.
OTHER_SIZE = r"sta[ck]k?|stiv|\bstos|стек|栈|source|surs[aăe]|\bcod|\bkod|код|output|代码|源"

POINTS = (
    r"points?|pts?|marks?|scores?|pun[ck]?t\w*|pont\w*|poin|poen\w*|poäng|pkt|bod(?:a|ova|ovi|y|ů|ov)?"
    r"|bal|ball?ar|ball|puan|điểm|ta[sš]k[uųa]i?|бал+(?:а|ов|ы|и|ів)?|точк[иа]|поен\w*|ұпай"
    r"|μονάδες|امتیاز|نمره|分|点|點|점|คะแนน"
)
SUBTASK = (
    r"sub-?\s?ta[sr]\w*|podzada\w*|teilaufgabe\w*|sous-tâche\w*|alt ?(?:tapşırıq|məsələ|görev)\w*"
    r"|subsoal|részfeladat\w*|п[оі]дзада\w*|子任[务務]|小課題|부분 ?문제"
)
