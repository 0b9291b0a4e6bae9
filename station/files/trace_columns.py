"""The columns of a trace file: their other headings, their units and their possible values."""

from station.files.tables import Column

PERCENT = ("%", "pct", "vol%", "%vol", "percent", "10-2")
PPM = ("ppm", "10-6", "×10-6", "x10-6", "ppm vol")
CELSIUS = ("°C", "℃", "degC")
SECONDS = ("s", "sec", "seconds", "秒")
NEWTONS = ("N", "牛")
MODE = ("工况", "模式", "阶段")


def _joined(stems: tuple[str, ...], endings: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(stem + ending for stem in stems for ending in endings)


def _gas(name: str, formula: str, chinese: str, low: float, high: float, *more: str) -> Column:
    aliases = _joined((formula, chinese, *more), ("", "浓度", "值", "测量值", "含量"))
    return Column(name, aliases, PPM if name.endswith("ppm") else PERCENT, low, high)


# In the order of an exported file. A gas may read a little below zero, as an analyzer drifts.
COLUMNS = (
    Column(
        "t_s",
        ("t", "time", "时间", "时刻", "秒", "秒数", "时序", "全程时序", "采样时序", "采样时间"),
        SECONDS,
        -1e4,
        1e10,
    ),
    Column("mode", _joined(MODE, ("", "类型", "名称"))),
    Column(
        "mode_t_s",
        ("mode time", *_joined(MODE, ("时间", "内时间", "计时", "时序", "时钟", "秒", "秒数"))),
        SECONDS,
        -1e4,
        1e5,
    ),
    Column(
        "speed_kmh", ("speed", "车速", "速度", "实时车速"), ("km/h", "kph", "公里/小时"), -2, 250
    ),
    Column(
        "force_n",
        (
            "force",
            "力",
            "扭力",
            "加载力",
            "总加载力",
            "总力",
            "阻力",
            "载荷",
            "牵引力",
            "驱动力",
            "负荷",
            "测功机力",
            "测功机加载力",
        ),
        NEWTONS,
        -10_000,
        30_000,
    ),
    Column("demand_n", (), NEWTONS, -1e6, 1e6),
    Column(
        "rpm", ("engine speed", "转速", "发动机转速"), ("r/min", "rpm", "1/min", "转/分"), 0, 20_000
    ),
    Column(
        "oil_c",
        ("oil", "oil temperature", "油温", "机油温度", "发动机油温", "水温", "冷却液温度"),
        CELSIUS,
        -50,
        200,
    ),
    _gas("hc_ppm", "HC", "碳氢化合物", -20, 30_000, "碳氢"),
    _gas("co_pct", "CO", "一氧化碳", -0.1, 20),
    _gas("co2_pct", "CO2", "二氧化碳", -0.5, 25),
    _gas("o2_pct", "O2", "氧气", -0.5, 30, "氧"),
    _gas("no_ppm", "NO", "一氧化氮", -50, 20_000, "氮氧化物"),
    _gas("no2_ppm", "NO2", "二氧化氮", -50, 20_000),
    Column(
        "ambient_c",
        ("ambient", "ambient temperature", "temperature", "环境温度", "温度", "气温"),
        CELSIUS,
        -50,
        60,
    ),
    Column(
        "humidity_pct",
        ("humidity", "relative humidity", "RH", "相对湿度", "湿度", "环境湿度"),
        (*PERCENT, "%RH"),
        0,
        100,
    ),
    Column(
        "pressure_kpa",
        (
            "pressure",
            "大气压",
            "大气压力",
            "大气压强",
            "气压",
            "环境气压",
            "环境压力",
            "环境大气压",
        ),
        ("kPa", "千帕"),
        50,
        120,
    ),
    Column(
        "diluted_flow_std_lps",
        ("diluted flow", "稀释流量", "标准稀释流量", "稀释排气流量", "标准流量"),
        ("L/s", "lps", "升/秒"),
        0,
        300,
    ),
    _gas("diluted_o2_pct", "diluted O2", "稀释氧", 0, 30, "稀释O2", "稀释氧气"),
    _gas("ambient_o2_pct", "ambient O2", "环境氧", 0, 30, "环境O2", "环境氧气"),
    Column("low_flow", ("低流量", "流量低", "流量过低", "低流量报警")),
    Column("held"),
    Column("event", ("事件",)),
)
