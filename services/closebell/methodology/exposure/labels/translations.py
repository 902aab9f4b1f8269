"""Label words in Japanese, Chinese, German, French and Spanish, beyond the Unicode CLDR's names."""

from closebell.methodology.exposure.labels.vocabulary import Role

LOCALES = ("ja", "zh", "zh_Hant", "de", "fr", "es")

#: Names of countries in those languages that are ordinary English words or other places.
FALSE_FRIENDS = frozenset({"granada", "grenade", "island", "maurice", "dominique"})

#: The regions that the CLDR names, by their M49 number.
NUMBERED_REGIONS = {
    "001": "World",
    "002": "Africa",
    "003": "North America",
    "005": "South America",
    "009": "Oceania",
    "011": "Western Africa",
    "013": "Central America",
    "014": "Eastern Africa",
    "015": "Northern Africa",
    "017": "Central Africa",
    "019": "Americas",
    "029": "Caribbean",
    "030": "Eastern Asia",
    "034": "Southern Asia",
    "035": "Southeast Asia",
    "039": "Southern Europe",
    "053": "Australia and New Zealand",
    "142": "Asia",
    "143": "Central Asia",
    "145": "Western Asia",
    "150": "Europe",
    "151": "Eastern Europe",
    "154": "Northern Europe",
    "155": "Western Europe",
    "202": "Sub-Saharan Africa",
    "419": "Latin America and the Caribbean",
    "EU": "European Union",
    "EZ": "Euro area",
}

REGIONS = {
    "World": "全世界|全球|weltweit|mundial",
    "Americas": "米州|米大陸|南北アメリカ|南北米|Amérique|Américas|Nord- und Südamerika",
    "North America": "北米|北美|Norteamérica",
    "South America": "南米|南美|América del Sur|Suramérica",
    "Central America": "中米|Zentralamerika|América Central",
    "Latin America and the Caribbean": "中南米|拉美|中南美洲|América Latina|Iberoamérica|"
    "Hispanoamérica|Mittel- und Südamerika|Süd- und Mittelamerika",
    "Europe": "欧州|europäische|europäischen|europäisches|européens|europeos",
    "Western Europe": "西欧|Europe de l'Ouest|Europe occidentale",
    "Eastern Europe": "東欧|Europe de l'Est|Europe orientale|Europa del Este",
    "Northern Europe": "北欧|Europe du Nord|Europa del Norte",
    "Southern Europe": "南欧|Europe du Sud|Europa del Sur",
    "Central Europe": "中欧|Mitteleuropa|Zentraleuropa|Europe centrale",
    "Central and Eastern Europe": "中東欧|中东欧|Mittel- und Osteuropa|Zentral- und Osteuropa|"
    "Europe centrale et orientale",
    "European Union": "UE",
    "Scandinavia": "Skandinavien|Scandinavie|Escandinavia",
    "CIS": "GUS|CEI|独联体",
    "Middle East": "中東|中近東|中东|Naher Osten|Nahost|Mittlerer Osten|Naher und Mittlerer Osten|"
    "Moyen-Orient|Proche-Orient|Proche et Moyen-Orient|Oriente Medio|Medio Oriente|Oriente Próximo",
    "Asia Pacific": "アジア太平洋|アジア・太平洋|アジアパシフィック|アジア・パシフィック|亚太|亞太|"
    "Asien-Pazifik|Asien/Pazifik|Asie-Pacifique|Asie/Pacifique|Asia-Pacífico",
    "Far East": "極東|远东|Fernost|Extrême-Orient",
    "Oceania": "大洋州|Pazifik|Pacifique|Pacífico",
    "Southeast Asia": "アセアン|东盟",
    "Greater China": "中華圏|大中華圏|グレーターチャイナ|大中华|大中華|Großchina|Grande Chine",
    "Hong Kong, Macao and Taiwan": "港澳台|港澳臺|中国港澳台",
    "Hong Kong and Macao": "港澳",
    "World excluding China": "中国境外|中國境外|中国大陆境外",
    "World excluding Japan": "日本国外",
}

COUNTRIES = {
    "AU": "豪州|澳洲",
    "CN": "中国大陆|中國大陸|中国内地|中國內地|大陆|大陸|内地|內地|中国本土|中华人民共和国|"
    "中華人民共和国|Festlandchina|Chine continentale|China continental|Volksrepublik China",
    "GB": "英国|Großbritannien|Grande-Bretagne|Gran Bretaña",
    "HK": "香港|中国香港|中國香港",
    "JP": "本邦|日本国",
    "KR": "韓国|大韓民国|Corée|Corea",
    "MO": "マカオ|澳门|澳門|中国澳门|中國澳門",
    "NL": "Holanda",
    "TW": "中国台湾|中國台灣|臺灣",
    "US": "米国|アメリカ|EEUU|Estados Unidos de América|États-Unis d'Amérique|"
    "Vereinigte Staaten von Amerika",
}

SUBDIVISIONS = {"CN": "华东|华南|华北|华中|華東|華南|華北|華中"}

WORDS = {
    Role.HOME: "国内|國內|境内|境內|本国|内销|內銷|Inland|Heimatmarkt|nacional|doméstico|"
    "domestique|mercado interior",
    Role.FOREIGN: "海外|国外|國外|境外|外国|輸出|出口|外销|外銷|国际|國際|Ausland|étranger|"
    "étrangers|extranjero|exterior|internacional|exportación|exportaciones",
    Role.REST: "その他|其他|其它|其余|其餘|übrige|übriges|übriger|übrigen|sonstige|sonstiges|"
    "andere|restliche|restliches|autre|autres|reste|otro|otros|otras|resto|demás",
    Role.DEVELOPED: "先進国|发达|Industrieländer|développés|matures|desarrollados|maduros",
    Role.EMERGING: "新興国|新興|新兴|Schwellenländer|Wachstumsmärkte|émergents|emergentes",
    Role.AND: "、|・|及び|および|並びに|と|及|和|与|與|以及|und|sowie|et|y|e",
    Role.EXCLUDING: "除|不含|不包括|不包含|ohne|außer|außerhalb|exkl|ausgenommen|hors|sauf|"
    "en dehors|à l'exclusion|excepto|excluyendo|excluido|excluida|sin|fuera|salvo",
    Role.EXCLUDED: "を除く|除く|を除いた|以外|除外|之外|外",
    Role.INCLUDING: "含|包括|包含|inkl|inklusive|einschließlich|y compris|incluyendo|incluido|"
    "incluida",
    Role.INCLUDED: "を含む|含む",
    Role.MAINLY: "主に|主要为|hauptsächlich|principalement|principalmente",
    Role.OF_WHICH: "うち|内|其中|davon|darunter|dont|de los cuales|de las cuales|del cual",
    Role.TOTAL: "合計|計|小計|連結|合计|总计|總計|小计|Gesamt|Summe|insgesamt|Konzern",
    Role.FILLER: "の|地域|諸国|国々|各国|向け|売上高|売上収益|地区|地區|区域|區域|区|區|国家|國家|"
    "市场|市場|收入|的|特别行政区|特別行政區|der|die|das|des|von|im|Länder|Regionen|Raum|Märkte|Umsatz|"
    "Umsatzerlöse|de|du|d|l|la|le|les|en|pays|marchés|chiffre d'affaires|del|el|los|las|países|"
    "regiones|zona|mercado|mercados|ventas|ingresos",
    Role.ELIMINATION: "消去|調整|セグメント間|抵销|抵消|抵銷|分部间|未分配|Eliminierung|"
    "Eliminierungen|Konsolidierung|Überleitung|nicht zugeordnet|non affecté|non alloué|"
    "eliminaciones|ajustes|no asignado",
    Role.CORPORATE: "全社|本社|总部|總部|Zentrale|siège|corporativo",
}
