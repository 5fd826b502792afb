<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="{{ 'Symbology' if aliases is none else 'Symbology|Fields|MapTips' if style else 'Fields' }}">
{% if style %}
  {% if style.ranged %}
  <renderer-v2 type="RuleRenderer" symbollevels="1">
    <rules key="root">
      {% for symbol in style.symbols %}
      <rule key="rule{{ loop.index0 }}" symbol="{{ loop.index0 }}" filter="{{ style.rule(symbol) }}" label="{{ symbol.label }}"/>
      {% endfor %}
    </rules>
  {% else %}
  <renderer-v2 type="categorizedSymbol" attr="{{ style.field }}" symbollevels="1">
    <categories>
      {% for symbol in style.symbols %}
      <category render="true" symbol="{{ loop.index0 }}" value="{{ symbol.value or '' }}" label="{{ symbol.label }}"/>
      {% endfor %}
    </categories>
  {% endif %}
    <symbols>
      {% for symbol in style.symbols %}
      <symbol name="{{ loop.index0 }}" type="{{ 'marker' if points else 'line' }}" alpha="1" clip_to_extent="1">
        <layer class="{{ 'SimpleMarker' if points else 'SimpleLine' }}" enabled="1" locked="0" pass="{{ loop.index0 }}">
          <Option type="Map">
            {% if points %}
            <Option name="name" type="QString" value="{{ symbol.shape }}"/>
            <Option name="color" type="QString" value="{{ symbol.rgba }}"/>
            <Option name="size" type="QString" value="{{ '%.2f' % (1.6 + 1.8 * symbol.width) }}"/>
            <Option name="outline_color" type="QString" value="255,255,255,255"/>
            <Option name="outline_width" type="QString" value="0.3"/>
            {% else %}
            <Option name="line_color" type="QString" value="{{ symbol.rgba }}"/>
            <Option name="line_width" type="QString" value="{{ symbol.width }}"/>
            <Option name="line_style" type="QString" value="{{ 'dot' if symbol.dashed else 'solid' }}"/>
            <Option name="capstyle" type="QString" value="{{ 'flat' if symbol.dashed else 'round' }}"/>
            <Option name="joinstyle" type="QString" value="round"/>
            {% endif %}
          </Option>
        </layer>
      </symbol>
      {% endfor %}
    </symbols>
  </renderer-v2>
  <previewExpression>{{ style.display }}</previewExpression>
  <mapTip enabled="1">{{ style.tip }}</mapTip>
{% endif %}
  <aliases>
    {% for name, alias in (aliases or {}).items() if alias %}
    <alias field="{{ name }}" name="{{ alias }}"/>
    {% endfor %}
  </aliases>
</qgis>
